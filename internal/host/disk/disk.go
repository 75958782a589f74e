// Package disk writes files that outlast a power cut, and tells how much room
// a file system has.
package disk

// Space gives the bytes that this process may still use on the disk that holds
// path, and that disk's size. Both are zero if they cannot be told.
func Space(path string) (free, size int64) { return space(path) }
