package reliability

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

const treeDir = "../../../shared/reference/fault-trees"

func parse(t testing.TB, text string) *model.Model {
	t.Helper()
	m, err := Parse([]byte(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return m
}

func solve(t testing.TB, m *model.Model) *Result {
	t.Helper()
	r, err := Evaluate(t.Context(), m, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func evaluate(t testing.TB, text string) *Result {
	t.Helper()
	return solve(t, parse(t, text))
}

func read(t testing.TB, path string) string {
	t.Helper()
	raw, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(raw)
}

// near checks a measure to 9 digits.
func near(t testing.TB, what string, got *float64, want float64) {
	t.Helper()
	if got == nil {
		t.Errorf("%s is absent, want %.12g", what, want)
	} else if ok := math.Abs(*got-want) <= 1e-9*math.Abs(want); !ok {
		t.Errorf("%s = %.12g, want %.12g", what, *got, want)
	}
}

// asJSON is a result as its readers see it.
func asJSON(t testing.TB, r *Result) (tree map[string]any) {
	t.Helper()
	raw, err := json.Marshal(r)
	if err == nil {
		err = json.Unmarshal(raw, &tree)
	}
	if err != nil {
		t.Fatal(err)
	}
	return tree
}

// contains checks that got holds all that want does.
func contains(t *testing.T, path string, got, want any, tolerance float64) {
	t.Helper()
	switch want := want.(type) {
	case map[string]any:
		have, _ := got.(map[string]any)
		for key, value := range want {
			contains(t, path+"."+key, have[key], value, tolerance)
		}
	case []any:
		have, _ := got.([]any)
		if len(have) != len(want) {
			t.Errorf("%s has %d items, want %d", path, len(have), len(want))
			return
		}
		for i := range want {
			contains(t, fmt.Sprintf("%s[%d]", path, i), have[i], want[i], tolerance)
		}
	case float64:
		if have, ok := got.(float64); !ok || math.Abs(have-want) > tolerance*math.Abs(want) {
			t.Errorf("%s = %v, want %v", path, got, want)
		}
	default:
		if got != want {
			t.Errorf("%s = %v, want %v", path, got, want)
		}
	}
}

func TestReferenceModels(t *testing.T) {
	files, _ := filepath.Glob("testdata/reference/*.yaml")
	if len(files) != 34 {
		t.Fatalf("found %d cases, want 34", len(files))
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			var want map[string]any
			if err := json.Unmarshal([]byte(read(t, strings.TrimSuffix(file, "yaml")+"json")), &want); err != nil {
				t.Fatal(err)
			}
			tolerance := want["tolerance"].(float64)
			delete(want, "tolerance")
			delete(want, "source")
			contains(t, "result", asJSON(t, evaluate(t, read(t, file))), want, tolerance)
		})
	}
}

// aralia gives the published top-event probability of each benchmark tree, by path.
func aralia(t testing.TB) map[string]float64 {
	table, err := os.ReadFile(filepath.Join(treeDir, "expected.tsv"))
	if err != nil {
		t.Skip("the Aralia trees are not in ../shared")
	}
	trees := map[string]float64{}
	for _, row := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
		cells := strings.Fields(row)
		trees[filepath.Join(treeDir, cells[0]+".xml")], err = strconv.ParseFloat(cells[2], 64)
		if err != nil {
			t.Fatal(err)
		}
	}
	return trees
}

func TestAraliaTrees(t *testing.T) {
	for path, want := range aralia(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			contains(t, "top event", *evaluate(t, read(t, path)).At[0].Unreliability, want, 1e-5)
		})
	}
}
