package modem

import (
	"errors"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/simulators/gsm"
)

const interleaved = "AT+CMGL=4\r\r\n+CMGL: 3,0,,2\r\n\r\n+CMTI: \"SM\",4\r\n\r\n+CMT: ,2\r\nRING\r\n00AABB\r\n000102\r\n" +
	"+CREG: 1,\"00C3\",\"0F12\"\r\n+CMGL: 7,2,\"a,b\",1\r\nxyz\r\n\r\nOK\r\n\x00\xff\r\n> "

func TestNoticesAreTakenOutOfAReply(t *testing.T) {
	var s splitter
	lines := s.feed([]byte(strings.Repeat("A", 5000) + "\r\n" + interleaved))
	if want := (Notices{Stored: true, Ringing: true, Changed: true, Direct: [][]byte{{0, 0xAA, 0xBB}}}); !reflect.DeepEqual(s.notices, want) {
		t.Errorf("notices %+v", s.notices)
	}
	want := []Stored{{PDU: []byte{0, 1, 2}, store: "SM", index: 3}, {Outgoing: true, store: "SM", index: 7}}
	if got := readList(lines, "SM"); !reflect.DeepEqual(got, want) || !slices.Equal(lines[len(lines)-2:], []string{"OK", prompt}) {
		t.Errorf("list %+v from %q", got, lines)
	}
}

func TestRegistrationRepliesAndNotices(t *testing.T) {
	for value, want := range map[string]int{" 0,1": 1, `2,5,"00C3","0F12",7`: 5, " 1": -1, `5,"00C3","0F12"`: -1, "1,0001,0002": -1} {
		if got := registration(value); got != want {
			t.Errorf("%q: %d, want %d", value, got, want)
		}
	}
}

func TestNoPINInACommandOrAnError(t *testing.T) {
	link := filepath.Join(t.TempDir(), "modem")
	sim, err := gsm.NewNetwork().OpenModem(link, "+447700900001")
	if err != nil {
		t.Fatal(err)
	}
	defer sim.Close()
	sim.SetPIN("4321")
	sim.Inject(func(f *gsm.Faults) { f.Echo = true })
	m, err := Open(link, 115200, Timeouts{time.Minute, time.Minute, time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	defer m.Close()
	if err := m.Greet(t.Context()); err != nil {
		t.Fatal(err)
	}
	if err := m.EnterPIN(t.Context(), "1\"\rAT+CFUN=1,1"); err == nil || sim.Counts() != (gsm.Counts{}) {
		t.Errorf("%v, %+v", err, sim.Counts())
	}
	for _, want := range []string{SIMPIN, SIMPIN, SIMPUK} {
		err := m.EnterPIN(t.Context(), "9876")
		var refusal *Refusal
		if state, _ := m.SIM(t.Context()); !errors.As(err, &refusal) || strings.Contains(err.Error(), "9876") || state != want {
			t.Errorf("%v, then %s; want %s", err, state, want)
		}
	}
}

// However the bytes are cut into reads, the same lines and notices come out.
func FuzzReplies(f *testing.F) {
	f.Add([]byte(interleaved), uint8(3))
	f.Add([]byte("+CMS ERROR: 500\r\n+CPMS: (\"ME\",\"MT\")\r\n+CEREG: 0,1\r\n"), uint8(0))
	f.Fuzz(func(t *testing.T, b []byte, size uint8) {
		var whole, pieces splitter
		var got []string
		want := whole.feed(b)
		for piece := range slices.Chunk(b, int(size)+1) {
			got = append(got, pieces.feed(piece)...)
		}
		if !slices.Equal(got, want) || !reflect.DeepEqual(whole.notices, pieces.notices) || len(whole.line) > maxLine {
			t.Fatalf("%q, want %q", got, want)
		}
		for _, s := range readList(want, "SM") {
			if s.index < 0 {
				t.Fatalf("index %d", s.index)
			}
		}
		for _, line := range want {
			if r := finalError(line); r != nil && r.Permanent() && r.NoService() || len(readableStores(line)) == 0 {
				t.Fatalf("%q", line)
			}
		}
	})
}
