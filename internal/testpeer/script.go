package testpeer

import (
	"encoding/json"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"
)

// python is the system's own interpreter, the one that sees Debian's packages.
const python = "/usr/bin/python3"

// script is a program that answers each line of JSON with one.
type script struct {
	*Process
	t       testing.TB
	mu      sync.Mutex
	stdout  *os.File
	send    *json.Encoder
	receive *json.Decoder
}

func startScript(t testing.TB, cmd *exec.Cmd) *script {
	stdin, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	ours, theirs, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer theirs.Close()
	t.Cleanup(func() { ours.Close() })
	cmd.Stdout = theirs
	return &script{Process: Start(t, cmd), t: t, stdout: ours, send: json.NewEncoder(stdin), receive: json.NewDecoder(ours)}
}

// failStart ends the test of a script that did not come up, perhaps for want of a module.
func (s *script) failStart(err error, module string) {
	s.t.Helper()
	s.Kill() // waits for all of its output
	if strings.Contains(s.Output(), "ModuleNotFoundError") {
		Missing(s.t, module)
	}
	s.t.Fatalf("start %s: %v", module, err)
}

func (s *script) ask(question, answer any) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.send.Encode(question); err != nil {
		return err
	}
	return s.read(answer)
}

func (s *script) read(answer any) error {
	if err := s.stdout.SetReadDeadline(time.Now().Add(time.Minute)); err != nil {
		return err
	}
	return s.receive.Decode(answer)
}
