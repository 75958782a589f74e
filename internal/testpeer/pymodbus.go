package testpeer

import (
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

//go:embed pymodbus.py
var pymodbusScript string

// Pymodbus is an outside Modbus server. Each of its units has addresses 0 to
// 999 in all four tables, zero at first. Other unit ids get no reply.
type Pymodbus struct {
	*script
	// Addr is the value for the site file: host:port, or the path of the line.
	Addr string
}

type pymodbusAnswer struct {
	Port   int
	Values []uint16
	Error  string
}

// StartPymodbus serves the given units, or unit 1, until the test ends.
// kind is the site file's key: "tcp", "rtu_over_tcp" or "serial".
func StartPymodbus(t testing.TB, kind string, units ...byte) *Pymodbus {
	t.Helper()
	m := &Pymodbus{}
	where := "127.0.0.1"
	if kind == "serial" {
		m.Addr, where = SerialLine(t)
	}
	if len(units) == 0 {
		units = []byte{1}
	}
	cmd := exec.Command(Need(t, python), "-c", pymodbusScript, kind, where)
	for _, unit := range units {
		cmd.Args = append(cmd.Args, fmt.Sprint(unit))
	}
	m.script = startScript(t, cmd)

	var ready pymodbusAnswer
	if err := m.read(&ready); err != nil {
		m.failStart(err, "pymodbus with serial_asyncio")
	}
	if kind != "serial" {
		m.Addr = fmt.Sprintf("%s:%d", where, ready.Port)
	}
	return m
}

// SerialLine joins two pseudo-terminals with socat and returns their paths.
func SerialLine(t testing.TB) (a, b string) {
	t.Helper()
	dir := t.TempDir()
	a, b = filepath.Join(dir, "a"), filepath.Join(dir, "b")
	cmd := exec.Command(Need(t, "socat"), "pty,raw,echo=0,link=a", "pty,raw,echo=0,link=b")
	cmd.Dir = dir // a test's name may hold characters that mean something to socat
	Start(t, cmd)
	Eventually(t, "socat's line", func() bool {
		_, errA := os.Stat(a)
		_, errB := os.Stat(b)
		return errA == nil && errB == nil
	})
	return a, b
}

// Set stores raw values from a wire address on, and returns once they are in
// place. table is "coil", "discrete", "holding" or "input".
func (m *Pymodbus) Set(unit byte, table string, address int, values ...uint16) {
	m.t.Helper()
	m.do(map[string]any{"unit": unit, "table": table, "address": address, "values": values})
}

// SetNumber stores a number as pymodbus packs it, for a type such as "float32"
// and an order such as "CDAB".
func (m *Pymodbus) SetNumber(unit byte, table string, address int, typ, order string, number any) {
	m.t.Helper()
	m.do(map[string]any{"unit": unit, "table": table, "address": address, "type": typ, "order": order, "text": fmt.Sprint(number)})
}

// Get returns count raw values from a wire address on.
func (m *Pymodbus) Get(unit byte, table string, address, count int) []uint16 {
	m.t.Helper()
	return m.do(map[string]any{"unit": unit, "table": table, "address": address, "count": count})
}

func (m *Pymodbus) do(command map[string]any) []uint16 {
	m.t.Helper()
	var answer pymodbusAnswer
	if err := m.ask(command, &answer); err != nil || answer.Error != "" {
		m.t.Fatalf("pymodbus %v: %v %s", command, err, answer.Error)
	}
	return answer.Values
}
