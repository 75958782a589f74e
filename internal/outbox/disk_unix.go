//go:build unix

package outbox

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
)

func syncDir(path string) error {
	d, err := os.Open(path)
	if err != nil {
		return err
	}
	defer d.Close()
	if err := d.Sync(); !errors.Is(err, syscall.EINVAL) { // some file systems have no such call
		return err
	}
	return nil
}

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

// diskSpace is in bytes, and zero if it cannot be told.
func diskSpace(path string) (free, size int64) {
	var s syscall.Statfs_t
	if syscall.Statfs(path, &s) != nil {
		return 0, 0
	}
	return blockBytes(s.Bavail, s.Bsize), blockBytes(s.Blocks, s.Bsize)
}

// blockBytes hides that the types of Statfs_t differ between systems.
func blockBytes[N int64 | uint64, S int32 | uint32 | int64 | uint64](blocks N, size S) int64 {
	return int64(blocks) * int64(size)
}
