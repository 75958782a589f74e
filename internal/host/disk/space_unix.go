//go:build unix

package disk

import "syscall"

func space(path string) (free, size int64) {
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
