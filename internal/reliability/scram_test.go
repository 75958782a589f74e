package reliability

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/faulttree"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func evaluateTree(t *testing.T, o faulttree.Options, runs int, files ...string) *Result {
	t.Helper()
	raw, err := os.ReadFile(files[0])
	if err != nil {
		t.Fatal(err)
	}
	o.Name, o.More, o.Open = files[0], files[1:], os.ReadFile
	m, err := ParseWith(raw, o)
	if err != nil {
		t.Fatal(files, err)
	}
	r, err := Evaluate(t.Context(), m, Options{Simulate: runs, Seed: 1})
	if err != nil {
		t.Fatal(files, err)
	}
	return r
}

// agreeWithSCRAM compares every top event, to the six digits that SCRAM prints.
func agreeWithSCRAM(t *testing.T, hours float64, files ...string) {
	t.Helper()
	args := append([]string{"--bdd", "--probability", "true", "-l", "1", "--mission-time", fmt.Sprint(hours)}, files...)
	out, err := exec.Command(testpeer.Need(t, "scram"), args...).CombinedOutput()
	tops := regexp.MustCompile(`<sum-of-products name="([^"]+)"[^>]* probability="([^"]+)"`).FindAllStringSubmatch(string(out), -1)
	if err != nil || len(tops) == 0 {
		t.Fatalf("scram %v: %v\n%.2000s", files, err, out)
	}
	for _, top := range tops {
		want, _ := strconv.ParseFloat(top[2], 64)
		got := *evaluateTree(t, faulttree.Options{Top: top[1], MissionTime: &hours}, 0, files...).At[0].Unreliability
		if math.Abs(got-want) > 1e-5*want+1e-15 {
			t.Errorf("%v: %s is %g, and %g by SCRAM", files, top[1], got, want)
		}
	}
}

func TestSCRAMsOwnExamples(t *testing.T) {
	folder := filepath.Join(filepath.Dir(testpeer.Need(t, "scram")), "../share/scram/input")
	for _, names := range []string{"BSCU/BSCU", "HIPPS/HIPPS", "Lift/lift", "SmallTree/SmallTree", "Theatre/theatre", "ThreeMotor/three_motor",
		"TwoTrain/two_train", "ne574/ne574", "Chinese/chinese Chinese/chinese-basic-events", "Baobab/baobab2 Baobab/baobab2-basic-events"} {
		var files []string
		for name := range strings.FieldsSeq(names) {
			files = append(files, filepath.Join(folder, name+".xml"))
		}
		agreeWithSCRAM(t, 8760, files...)
	}
}

func writeTree(t *testing.T, folder, name, body string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	if err := os.WriteFile(path, []byte(`<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude">`+body+`</opsa-mef>`), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func floats(values ...float64) (xml string) {
	for _, v := range values {
		xml += fmt.Sprintf(`<float value="%g"/>`, v)
	}
	return xml
}

func TestRandomTreesAgreeWithSCRAM(t *testing.T) {
	const mission = `<system-mission-time/>`
	data := `<model-data><define-parameter name="rate"><mul><parameter name="base"/><int value="3"/></mul></define-parameter>
		<define-parameter name="base" unit="hours-1"><lognormal-deviate>` + floats(1e-4, 3, 0.95) + `</lognormal-deviate></define-parameter>
		<define-house-event name="on"><constant value="true"/></define-house-event><define-house-event name="off"/>`
	events := []string{"on", "off"}
	for i, value := range []string{floats(0.3), floats(0.85), `<exponential><parameter name="rate"/>` + mission + `</exponential>`,
		`<GLM>` + floats(0.1, 2e-3, 3e-3) + mission + `</GLM>`, `<Weibull>` + floats(2000, 1.5, 100) + mission + `</Weibull>`,
		`<periodic-test>` + floats(1e-3, 300, 50) + mission + `</periodic-test>`, `<periodic-test>` + floats(1e-3, 4e-3, 300, 50) + mission + `</periodic-test>`,
		`<ite><gt>` + mission + floats(1000) + `</gt>` + floats(0.2) + `<uniform-deviate>` + floats(0.3, 0.5) + `</uniform-deviate></ite>`} {
		events = append(events, fmt.Sprint("e", i))
		data += fmt.Sprintf(`<define-basic-event name="e%d">%s</define-basic-event>`, i, value)
	}
	folder := t.TempDir()
	second := writeTree(t, folder, "data.xml", data+`</model-data>`)
	random := rand.New(rand.NewPCG(1, 2))
	for _, hours := range []float64{650, 1234} {
		var trees string
		for tree := range 40 {
			names := append([]string{}, events...)
			trees += fmt.Sprintf(`<define-fault-tree name="t%d">`, tree)
			for gate := range 7 {
				kind := []string{"and", "or", "not", "xor", "nand", "nor", `atleast min="2"`}[random.IntN(7)]
				inputs, among := "", len(names)
				if strings.HasPrefix(kind, "atleast") { // SCRAM 0.16 miscounts two inputs that simplify to one event
					among = len(events)
				}
				for _, i := range random.Perm(among)[:map[string]int{"not": -2, "xor": -1}[kind]+3] {
					inputs += fmt.Sprintf(`<event name="%s"/>`, names[i])
				}
				names = append(names, fmt.Sprint("g", gate))
				trees += fmt.Sprintf(`<define-gate name="g%d" role="private"><%s>%s</%s></define-gate>`, gate, kind, inputs, strings.Fields(kind)[0])
			}
			trees += `</define-fault-tree>`
		}
		agreeWithSCRAM(t, hours, writeTree(t, folder, "trees.xml", trees), second)
	}
}

// SCRAM 0.16 refuses these.
func TestGatesByHand(t *testing.T) {
	const a, b, c = `<event name="a"/>`, `<event name="b"/>`, `<event name="c"/>`
	folder, data := t.TempDir(), ""
	for name, p := range map[string]float64{"a": 0.1, "b": 0.2, "c": 0.5} {
		data += `<define-basic-event name="` + name + `">` + floats(p) + `</define-basic-event>`
	}
	writeTree(t, folder, "data.xml", data)
	for formula, want := range map[string]float64{
		`<imply>` + a + b + `</imply>`:                                 0.92,
		`<iff>` + a + b + `</iff>`:                                     0.74,
		`<xor>` + a + b + c + `</xor>`:                                 0.5,
		`<cardinality min="1" max="2">` + a + b + c + `</cardinality>`: 1 - 0.36 - 0.01,
		`<cardinality min="0" max="2">` + a + b + `</cardinality>`:     1,
		`<atleast min="2">` + a + a + b + `</atleast>`:                 0.1,
		`<and>` + a + `<not>` + a + `</not></and>`:                     0,
	} {
		file := writeTree(t, folder, "tree.xml", `<xi:include href="data.xml"/><define-gate name="top">`+formula+`</define-gate>`)
		r := evaluateTree(t, faulttree.Options{}, 4000, file)
		if got, simulated := *r.At[0].Unreliability, 1-r.Simulation.At[0].Reliability.Value; math.Abs(got-want) > 1e-12 || math.Abs(simulated-want) > 0.03 {
			t.Errorf("%s is %v, simulated %v; want %v", formula, got, simulated, want)
		}
	}
}
