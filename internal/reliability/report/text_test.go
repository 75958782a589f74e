package report

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability"
)

func render(t *testing.T, text string, o reliability.Options) string {
	t.Helper()
	m, err := reliability.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	r, err := reliability.Evaluate(t.Context(), m, o)
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := Write(&out, m, r); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func read(t *testing.T, path string) string {
	t.Helper()
	raw, err := os.ReadFile(filepath.Join("../../..", path))
	if err != nil {
		t.Fatal(err)
	}
	return string(raw)
}

func TestTheManualShowsTheExampleFilesAndWhatTheyPrint(t *testing.T) {
	manual := read(t, "docs/reference/model-examples.md")
	files, _ := filepath.Glob("../../../examples/models/*")
	if len(files) == 0 {
		t.Fatal("no examples")
	}
	for _, file := range files {
		path := strings.TrimPrefix(filepath.ToSlash(file), "../../../")
		text := read(t, path)
		if want := "$ forewarn-cloud model eval " + path + "\n" + render(t, text, reliability.Options{}) + "```"; !strings.Contains(manual, want) {
			t.Errorf("the manual lacks:\n%s", want)
		}
		if strings.HasSuffix(path, ".yaml") && !strings.Contains(manual, text) {
			t.Errorf("the manual does not show %s as it is", path)
		}
	}
}

// Each such table lists the value of one key in the example above it, and a figure that results.
func TestTheManualsWhatIfTables(t *testing.T) {
	tables := regexp.MustCompile("(?s)eval (examples/\\S+)\n[^#]*?\\| `(\\w+)` \\|[^\n]*\n[-|]+\n(.*?)\n\n").FindAllStringSubmatch(read(t, "docs/reference/model-examples.md"), -1)
	if len(tables) != 2 {
		t.Fatalf("found %d tables, want 2", len(tables))
	}
	for _, table := range tables {
		for row := range strings.Lines(table[3]) {
			cells := strings.Fields(strings.ReplaceAll(row, "|", " "))
			changed := regexp.MustCompile(table[2]+`: [\d.]+`).ReplaceAllString(read(t, table[1]), table[2]+": "+cells[0])
			if got := render(t, changed, reliability.Options{}); !strings.Contains(got, " "+cells[1]+" ") {
				t.Errorf("%s with %s: %s lacks %s:\n%s", table[1], table[2], cells[0], cells[1], got)
			}
		}
	}
}

func TestTables(t *testing.T) {
	for text, want := range map[string]string{
		"system: {reliability: 0.999999999999}":                                                 `0 h +0\.999999999999 +1e-12\n`,
		"system: {states: {u: 1, d: 0}, start: u, steps: [[u, d, 0.1], [d, u, 0.5]]}":           `Failure rate +0\.1 per step\n +Mean down time +2 steps`,
		"name: \"a\\e[2Jb\"\nsystem: {reliability: 1}":                                          `^a \[2Jb\n`,
		"system: {sum: [{copies: 50, of: {reliability: 0.5}}]}":                                 `the largest 40 of 51`,
		"components: {a: {reliability: 0.1}}\nsystem: a\nallocate: {target: 0.9, cost: {a: 1}}": `No choice of up to 5 copies each reaches a reliability of 0\.9\.`,
		"system: {life: {mean: 10}}\ndemand: 2":                                                 `(?s)Mean time to failure \(h\) +10 +[\d.]+ +[\d.]+ to [\d.]+.*Note: line 2: demand has no effect`,
	} {
		if got := render(t, text, reliability.Options{Simulate: 100}); !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("%s\nprints\n%s\nwant %s", text, got, want)
		}
	}
}
