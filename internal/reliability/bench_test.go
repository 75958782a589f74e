package reliability

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func benchmark(b *testing.B, m *model.Model, o Options) {
	for b.Loop() {
		if _, err := Evaluate(b.Context(), m, o); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkPublished(b *testing.B) {
	for _, name := range []string{
		"phased-warm-standby", "phased-load-sharing", "phased-load-sharing-switch", "load-sharing", "load-sharing-switch",
		"cold-standby-approximation", "cold-standby", "spares-two", "hydro-station",
	} {
		b.Run(name, func(b *testing.B) { benchmark(b, parse(b, read(b, "testdata/reference/"+name+".yaml")), Options{}) })
	}
}

// plant has three-state generators of four sizes, no two with the same rates.
func plant(units, times int) string {
	var text strings.Builder
	text.WriteString("system:\n  sum:\n")
	for i := range units {
		size, x := 25*float64(1+i%4), 1+float64(i)/1000
		fmt.Fprintf(&text, "    - {states: {out: 0, half: %g, full: %g}, start: full, rates: [[out, half, %g], [half, full, 0.064], [half, out, 0.003], [full, half, 0.067], [full, out, %g]]}\n",
			size/2, size, 0.071*x, 0.0033*x)
	}
	fmt.Fprintf(&text, "demand: %d\nat:\n", 40*units)
	for t := range times {
		fmt.Fprintf(&text, "  - %d\n", t+1)
	}
	return text.String()
}

func BenchmarkPlant(b *testing.B) {
	m := parse(b, plant(100, 100))
	b.Run("exact", func(b *testing.B) { benchmark(b, m, Options{ExactOnly: true}) })
	b.Run("with-simulated-reliability", func(b *testing.B) { benchmark(b, m, Options{}) })
}

func BenchmarkStateChange(b *testing.B) {
	m := parse(b, read(b, "../../examples/models/substation.yaml"))
	for b.Loop() {
		now, err := m.With(map[string]model.Override{"t1": {Start: model.Start{Down: true}}})
		if err != nil {
			b.Fatal(err)
		}
		solve(b, now)
	}
}

func BenchmarkTrees(b *testing.B) {
	for path := range aralia(b) {
		text := read(b, path)
		b.Run(filepath.Base(path), func(b *testing.B) {
			for b.Loop() {
				evaluate(b, text)
			}
		})
	}
}

// BenchmarkTreesAgainstSCRAM times both programs, whole process, turn about.
// SCRAM is asked for the probability and for cut sets of one event only, which
// is the least work it can be given.
func BenchmarkTreesAgainstSCRAM(b *testing.B) {
	trees, scram, cloud := aralia(b), testpeer.Need(b, "scram"), filepath.Join(b.TempDir(), "cloud")
	run := func(program string, args ...string) time.Duration {
		start := time.Now()
		if out, err := exec.Command(program, args...).CombinedOutput(); err != nil {
			b.Fatalf("%s: %v\n%s", program, err, out)
		}
		return time.Since(start)
	}
	run("go", "build", "-o", cloud, "../../cmd/cloud")
	var ours, theirs time.Duration
	for b.Loop() {
		for path := range trees {
			ours += run(cloud, "model", "eval", path, "--json")
			theirs += run(scram, "--bdd", "--probability", "true", "-l", "1", path)
		}
	}
	b.ReportMetric(ours.Seconds()*1000/float64(b.N), "forewarn-ms")
	b.ReportMetric(theirs.Seconds()*1000/float64(b.N), "scram-ms")
}
