package backup

import (
	"archive/tar"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/forewarn-ews/forewarn/internal/auth/pki"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// A backup is a gzipped tar file: the manifest, then the files that it lists.
const (
	format       = 1
	manifestName = "forewarn-backup.json"
	maxManifest  = 64 << 10
)

// kept names the files that a backup may hold. The database comes last, since
// a folder that has it passes for a whole one.
var kept = []string{pki.KeyFile, pki.CAFile, store.FileName}

var errNoBackup = errors.New("it is not a Forewarn backup")

type manifest struct {
	Format  int       `json:"format"`
	Created time.Time `json:"created"`
	Files   []entry   `json:"files"`
}

type entry struct {
	Name   string `json:"name"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

// stoppable ends a long copy with its context.
type stoppable struct {
	ctx context.Context
	r   io.Reader
}

func (s stoppable) Read(b []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	return s.r.Read(b)
}

// copyEntry copies a file's content and describes it.
func copyEntry(ctx context.Context, name string, to io.Writer, from io.Reader) (entry, error) {
	sum := sha256.New()
	size, err := io.Copy(io.MultiWriter(sum, to), stoppable{ctx, from})
	return entry{name, size, hex.EncodeToString(sum.Sum(nil))}, err
}

func copyFile(ctx context.Context, to io.Writer, dir, name string) (entry, error) {
	f, err := os.Open(filepath.Join(dir, name))
	if err != nil {
		return entry{}, err
	}
	defer f.Close()
	return copyEntry(ctx, name, to, f)
}

// pack writes an archive of those of the kept files that are in dir.
func pack(ctx context.Context, out io.Writer, dir string, created time.Time) error {
	m := manifest{Format: format, Created: created.UTC().Truncate(time.Second)}
	for _, name := range kept {
		if e, err := copyFile(ctx, io.Discard, dir, name); err == nil {
			m.Files = append(m.Files, e)
		} else if !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	text, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return err
	}
	zipped, _ := gzip.NewWriterLevel(out, gzip.BestSpeed) // fails only on a bad level
	archive := tar.NewWriter(zipped)
	begin := func(name string, size int64) error {
		return archive.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o600, ModTime: m.Created})
	}
	if err = begin(manifestName, int64(len(text))); err == nil {
		_, err = archive.Write(text)
	}
	for _, e := range m.Files {
		if err == nil {
			err = begin(e.Name, e.Size)
		}
		if err == nil {
			_, err = copyFile(ctx, archive, dir, e.Name)
		}
	}
	if err == nil {
		err = archive.Close()
	}
	if err == nil {
		err = zipped.Close()
	}
	return err
}

// reader is an archive whose manifest has been read.
type reader struct {
	manifest
	zipped  io.Reader
	archive *tar.Reader
}

func damaged(cause any) error { return fmt.Errorf("it is damaged or cut short (%v)", cause) }

func newReader(in io.Reader) (*reader, error) {
	zipped, err := gzip.NewReader(in)
	if err != nil {
		return nil, errNoBackup
	}
	r := &reader{zipped: zipped, archive: tar.NewReader(zipped)}
	if header, err := r.archive.Next(); err != nil || header.Name != manifestName {
		return nil, errNoBackup
	}
	err = json.NewDecoder(io.LimitReader(r.archive, maxManifest)).Decode(&r.manifest)
	switch {
	case r.Format > format: // whatever else its manifest has become
		return nil, fmt.Errorf("it has format %d and this program knows up to %d: use a newer program", r.Format, format)
	case err != nil:
		return nil, damaged(err)
	case r.Format < 1 || len(r.Files) == 0 || r.Files[len(r.Files)-1].Name != store.FileName ||
		slices.ContainsFunc(r.Files, func(e entry) bool { return !slices.Contains(kept, e.Name) }):
		return nil, damaged("the manifest lists the wrong files")
	}
	return r, nil
}

// unpack checks every file against the manifest and, unless dir is empty,
// writes it there.
func (r *reader) unpack(ctx context.Context, dir string) error {
	for _, want := range r.Files {
		header, err := r.archive.Next()
		if err != nil {
			return damaged(err)
		}
		if header.Name != want.Name || header.Size != want.Size {
			return damaged(want.Name + " is not as listed")
		}
		extract := func(to io.Writer) error {
			got, err := copyEntry(ctx, want.Name, to, r.archive)
			if _, ours := errors.AsType[*os.PathError](err); ours || ctx.Err() != nil {
				return err
			} else if err != nil {
				return damaged(err)
			} else if got != want {
				return damaged(want.Name + " has the wrong checksum")
			}
			return nil
		}
		if dir == "" {
			err = extract(io.Discard)
		} else {
			err = create(filepath.Join(dir, want.Name), extract)
		}
		if err != nil {
			return err
		}
	}
	// gzip's own checksum, at the very end, covers the manifest too.
	if _, err := io.Copy(io.Discard, stoppable{ctx, r.zipped}); err != nil {
		return damaged(err)
	}
	return nil
}

// create makes a private file, and syncs what fill writes to it.
func create(path string, fill func(io.Writer) error) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err = fill(f); err == nil {
		err = f.Sync()
	}
	return errors.Join(err, f.Close())
}
