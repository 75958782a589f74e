package install

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"syscall"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
)

// execInPlace replaces this program, keeping its pid, arguments and environment.
func execInPlace(path string) error { return syscall.Exec(path, os.Args, os.Environ()) }

// startTied starts a child that dies with this process. Linux ties it to the
// thread, so the calling goroutine must outlive the child.
func startTied(cmd *exec.Cmd) error {
	runtime.LockOSThread()
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd.Start()
}

// lockFolder keeps a gateway that is started twice from spoiling a trial.
func lockFolder(data string) (io.Closer, error) {
	dir, err := os.Open(string(folderIn(data)))
	if err != nil {
		return nil, err
	}
	if syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == syscall.EWOULDBLOCK || outbox.InUse(data) {
		dir.Close()
		return nil, fmt.Errorf("data folder %s is %w", data, outbox.ErrInUse)
	}
	return dir, nil
}

// checkRunnable takes a file with an execute bit, and finds a noexec mount.
func checkRunnable(path string) error {
	const execute = 1
	if err := syscall.Access(path, execute); err != nil {
		return fmt.Errorf("programs cannot be run from the data folder, which may be mounted noexec: %w", err)
	}
	return nil
}
