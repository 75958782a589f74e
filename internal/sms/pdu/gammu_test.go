package pdu

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// gammuScript reads our PDUs, and writes its own for the same text. The
// binding returns a text with escapes together with its closing NUL and what lies beyond.
const gammuScript = `
import gammu, json, sys, datetime
out = []
for c in json.load(sys.stdin):
    read = [gammu.DecodePDU(bytes.fromhex(p)) for p in c["PDUs"]]
    wide = not read[0]["Coding"].startswith("Default")
    kind = "ConcatenatedTextLong16bit" if c["WideRef"] else "ConcatenatedTextLong"
    written = []
    for m in gammu.EncodeSMS({"Unicode": wide, "Entries": [{"ID": kind, "Buffer": c["Text"]}]}):
        m.update(Type=c["Type"], Number=c["Number"], SMSC={"Number": "+447700900000"}, Folder=1, DateTime=datetime.datetime(2026, 3, 1, 6, 5, 4))
        written.append(gammu.EncodePDU(m, c["Type"]).hex())
    out.append({"Text": "".join(m["Text"].split("\0")[0] for m in read), "Number": read[-1]["Number"], "Type": read[-1]["Type"],
        "SMSC": read[-1]["SMSC"]["Number"], "Time": str(read[-1]["DateTime"]), "PDUs": written,
        "Order": [[m["UDH"]["PartNumber"], m["UDH"]["AllParts"], max(m["UDH"]["ID8bit"], m["UDH"]["ID16bit"])] for m in read]})
json.dump(out, sys.stdout)
`

type gammuCase struct {
	Type, Number, Text, SMSC, Time string
	WideRef                        bool
	PDUs                           []string
	Order                          [][3]int
}

func gammuCases(t *testing.T) (cases []gammuCase) {
	random := rand.New(rand.NewPCG(1, 2))
	narrow := []rune(strings.ReplaceAll(string(basic), "\x1b", "") + string(extended))
	texts := []string{string(narrow), "Fire 🔥", "1234567", "1234567@"}
	for _, n := range []int{1, 8, 66, 67, 70, 71, 152, 153, 154, 160, 161, 306, 307, 500} {
		for _, letters := range [][]rune{[]rune("abc XYZ09"), narrow, []rune("°तेलЖ水")} {
			text := make([]rune, n)
			for i := range text {
				text[i] = letters[random.IntN(len(letters))]
			}
			texts = append(texts, string(text))
		}
	}
	for _, text := range texts {
		for i := range 4 {
			c := gammuCase{Type: []string{"Deliver", "Submit"}[i%2], WideRef: i >= 2, Text: text}
			c.Number = []string{"+447700900123", "07700900456"}[random.IntN(2)]
			at := time.Date(2026, 3, 1, 6, 5, 4, 0, time.UTC)
			pdus, err := Encode(Message{Kind: Kind(i % 2), SMSC: "+447700900000", Number: c.Number, Time: at, Text: text, Ref: 77, WideRef: c.WideRef})
			if err != nil {
				t.Fatal(err)
			}
			for _, b := range pdus {
				c.PDUs = append(c.PDUs, hex.EncodeToString(b))
			}
			cases = append(cases, c)
		}
	}
	return cases
}

func TestAgreesWithGammuBothWays(t *testing.T) {
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import gammu").Run() != nil {
		testpeer.Missing(t, "python3-gammu")
	}
	cases := gammuCases(t)
	input, _ := json.Marshal(cases)
	var stderr bytes.Buffer
	cmd := exec.Command(python, "-c", gammuScript)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	output, err := cmd.Output()
	var answers []gammuCase
	if err != nil || json.Unmarshal(output, &answers) != nil || len(answers) != len(cases) {
		t.Fatalf("%v: %s", err, &stderr)
	}
	t.Logf("%d cases", len(cases))
	for i, want := range cases {
		got := answers[i]
		if got.Text != want.Text || got.Number != want.Number || got.Type != want.Type || got.SMSC != "+447700900000" ||
			want.Type == "Deliver" && got.Time != "2026-03-01 06:05:04" {
			t.Errorf("gammu read %q %s %s %s, want %q %s %s", got.Text, got.Number, got.Type, got.Time, want.Text, want.Number, want.Type)
		}
		for part, order := range got.Order {
			if len(want.PDUs) > 1 && order != [3]int{part + 1, len(want.PDUs), 77} {
				t.Errorf("gammu read part %d of %d as %v", part+1, len(want.PDUs), order)
			}
		}
		var parts []Message
		for part, h := range got.PDUs {
			m := decodeHex(t, h)
			if m.Number != want.Number || m.Part != part+1 || m.Parts != len(got.PDUs) || m.Kind != Kind(i%2) {
				t.Errorf("read gammu's %s as %+v", h, m)
			}
			parts = append(parts, m)
		}
		if text := Join(parts); text != want.Text {
			t.Errorf("read gammu's %q as %q", want.Text, text)
		}
	}
}
