package disk

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestReplaceLeavesTheOldFileOrTheNew(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "key")
	// A power cut left a half-written file that anyone may read.
	if err := errors.Join(os.WriteFile(path+TempSuffix, []byte("half"), 0o644), WriteFile(path, []byte("old"), 0o600)); err != nil {
		t.Fatal(err)
	}
	err := Replace(path, 0o600, func(w io.Writer) error {
		_, _ = io.WriteString(w, "ne")
		return io.ErrShortWrite
	})
	if !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("a failed write gave %v", err)
	}
	content, _ := os.ReadFile(path)
	info, _ := os.Stat(path)
	files, _ := os.ReadDir(dir)
	if string(content) != "old" || info.Mode() != 0o600 || len(files) != 1 {
		t.Errorf("it holds %q with mode %v, among %v", content, info.Mode(), files)
	}
}
