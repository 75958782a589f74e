//go:build !linux

package install

import (
	"errors"
	"io"
	"os/exec"
)

var errSystem = errors.New("a gateway can update itself only on Linux")

func execInPlace(string) error             { return errSystem }
func startTied(*exec.Cmd) error            { return errSystem }
func checkRunnable(string) error           { return errSystem }
func lockFolder(string) (io.Closer, error) { return io.NopCloser(nil), nil }
