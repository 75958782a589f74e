package enrol

import (
	"io/fs"
	"os"
	"path/filepath"

	"github.com/forewarn-ews/forewarn/internal/host/disk"
)

type file struct {
	path, content string
	mode          fs.FileMode
}

// write leaves the old file or the new one, whenever the power fails.
func (f file) write() error {
	path := f.path
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return disk.WriteFile(path, []byte(f.content), f.mode)
}
