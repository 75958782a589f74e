//go:build unix

package outbox

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
)

// lockDir locks the folder itself, which works on a full disk too. The kernel
// lets go when the process ends, however it ends.
func lockDir(path string) (io.Closer, error) {
	d, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(d.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		d.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, inUse(path)
		}
		return nil, fmt.Errorf("lock data folder %s: %w", path, err)
	}
	return d, nil
}

func diskIsFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}
