package testpeer

import (
	_ "embed"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

//go:embed iec104.py
var iec104Script string

// IEC104 is a station or a control centre built on scapy, which shares no code
// with our library. iec104.py says what it can be told.
type IEC104 struct {
	*script
}

// StartIEC104 starts a peer that neither listens nor is connected yet.
func StartIEC104(t testing.TB) *IEC104 {
	t.Helper()
	p := &IEC104{startScript(t, exec.Command(Need(t, python), "-c", iec104Script))}
	var ready bool
	if err := p.ask("True", &ready); err != nil {
		p.failStart(err, "scapy")
	}
	return p
}

// Value runs a Python expression, and stores its value in result.
func (p *IEC104) Value(result any, format string, args ...any) {
	p.t.Helper()
	code := fmt.Sprintf(format, args...)
	if err := p.ask(code, result); err != nil {
		p.t.Fatalf("IEC 104 peer: %s: %v", code, err)
	}
}

// Do runs Python statements.
func (p *IEC104) Do(format string, args ...any) {
	p.t.Helper()
	p.Value(new(any), format, args...)
}

// Await waits until a Python condition holds.
func (p *IEC104) Await(condition string) {
	p.t.Helper()
	Eventually(p.t, condition, func() (holds bool) {
		p.Value(&holds, "bool(%s)", condition)
		return holds
	})
}

// Listen makes the peer a controlled station, and returns its address.
func (p *IEC104) Listen() (addr string) {
	p.Value(&addr, "listen()")
	return addr
}

// Received has a line for each object that came with a type among the given
// ones, such as "46 cot=6 ca=7 ioa=5100 2 s_or_e".
func (p *IEC104) Received(types ...int) (lines []string) {
	p.Value(&lines, "received")
	return slices.DeleteFunc(lines, func(line string) bool {
		return !slices.ContainsFunc(types, func(t int) bool { return strings.HasPrefix(line, fmt.Sprint(t, " ")) })
	})
}

// Dissect has tshark decode all that was sent to the peer, and fails the test if
// it complains. It returns the type of each ASDU as tshark read it.
func (p *IEC104) Dissect() (types []string) {
	p.t.Helper()
	path := filepath.Join(p.t.TempDir(), "link.pcap")
	p.Do("capture(%q)", path)
	out, err := exec.Command(Need(p.t, "tshark"), "-n", "-r", path, "-Y", "tcp.srcport == 2404", "-T", "fields",
		"-e", "iec60870_104.type", "-e", "iec60870_asdu.typeid", "-e", "_ws.expert.message", "-e", "_ws.malformed").Output()
	if err != nil {
		p.t.Fatalf("tshark: %v", err)
	}
	for line := range strings.Lines(string(out)) {
		fields := strings.Split(line, "\t")
		if fields[0] == "" || strings.TrimSpace(fields[2]+fields[3]) != "" {
			p.t.Errorf("tshark says %q", line)
		}
		types = append(types, strings.Fields(fields[1])...)
	}
	return types
}
