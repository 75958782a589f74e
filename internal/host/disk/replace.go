package disk

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// TempSuffix ends the name under which Replace writes. The name is fixed, so
// that power cuts leave one such file at most and the next write clears it.
const TempSuffix = ".tmp"

// Replace leaves the old file or the whole new one, whenever the power fails.
// The new one has exactly the given mode. One writer at a time may replace a path.
func Replace(path string, mode fs.FileMode, write func(io.Writer) error) error {
	_ = os.Remove(path + TempSuffix) // if it stays, the next line says so
	temp, err := os.OpenFile(path+TempSuffix, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	_ = temp.Chmod(mode) // undoes the umask; FAT has no modes to set
	if err := errors.Join(write(temp), temp.Sync(), temp.Close()); err != nil {
		return err
	}
	if err := os.Rename(temp.Name(), path); err != nil {
		return err
	}
	_ = SyncDir(filepath.Dir(path)) // the new file is in place, so this is no failure to write it
	return nil
}

// WriteFile is Replace for content that is at hand.
func WriteFile(path string, content []byte, mode fs.FileMode) error {
	return Replace(path, mode, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

// SyncDir makes the names in a folder outlast a power cut.
func SyncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot sync a folder, and NTFS journals names
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := dir.Sync(); !errors.Is(err, syscall.EINVAL) { // some file systems have no such call
		return err
	}
	return nil
}
