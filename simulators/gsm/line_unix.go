//go:build unix

package gsm

import (
	"os"

	"golang.org/x/sys/unix"
)

// interruptible gives a copy of f that obeys deadlines and Close.
func interruptible(f *os.File) (*os.File, error) {
	fd, err := unix.FcntlInt(f.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	err = unix.SetNonblock(fd, true)
	return os.NewFile(uintptr(fd), f.Name()), err
}
