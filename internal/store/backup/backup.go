// Package backup saves a cloud's records and certificate authority in one file,
// while it serves, and brings them back.
package backup

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth/pki"
	"github.com/forewarn-ews/forewarn/internal/host/disk"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// Write saves the data folder dir to file, with the records from PostgreSQL if
// databaseURL is given. It replaces an earlier backup of that name, but only
// once the new one has been read back whole.
func Write(ctx context.Context, dir, databaseURL, file string) error {
	if err := write(ctx, dir, databaseURL, file); err != nil {
		return fmt.Errorf("no backup was written to %s: %w", file, err)
	}
	return nil
}

func write(ctx context.Context, dir, databaseURL, file string) error {
	if _, err := os.Stat(dir); err != nil {
		return err
	}
	if err := replaceable(file); err != nil {
		return err
	}
	folder := filepath.Dir(file)
	// Better refused now than filling a disk that the server may be writing to.
	if info, err := os.Stat(filepath.Join(dir, store.FileName)); err == nil && databaseURL == "" {
		if err := needRoom(folder, 2*info.Size()); err != nil {
			return err
		}
	}
	work, err := os.MkdirTemp(folder, filepath.Base(file)+".unfinished-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)

	created := time.Now()
	if err := store.Snapshot(ctx, dir, databaseURL, filepath.Join(work, store.FileName)); err != nil {
		return err
	}
	for _, name := range []string{pki.KeyFile, pki.CAFile} {
		pem, err := os.ReadFile(filepath.Join(dir, name))
		if err == nil {
			err = os.WriteFile(filepath.Join(work, name), pem, 0o600)
		}
		if err != nil && !errors.Is(err, os.ErrNotExist) { // a cloud without TLS has neither
			return err
		}
	}
	archive := filepath.Join(work, "archive")
	if err := create(archive, func(f io.Writer) error {
		buffered := bufio.NewWriterSize(f, 1<<20)
		if err := pack(ctx, buffered, work, created); err != nil {
			return err
		}
		return buffered.Flush()
	}); err != nil {
		return err
	}
	if err := read(archive, func(r *reader) error { return r.unpack(ctx, "") }); err != nil {
		return fmt.Errorf("on reading it back, %w", err)
	}
	if err := os.Rename(archive, file); err != nil {
		return err
	}
	return disk.SyncDir(folder)
}

// replaceable refuses to let a slip of the hand overwrite, say, the database.
func replaceable(file string) error {
	info, err := os.Stat(file)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return errors.New("it is a folder or a device: name a file")
	case info.Size() > 0 && errors.Is(read(file, func(*reader) error { return nil }), errNoBackup):
		return errors.New("it exists and is not a backup, so it is not replaced")
	}
	return nil
}

func read(file string, use func(*reader) error) error {
	f, err := os.Open(file)
	if err != nil {
		return err
	}
	defer f.Close()
	r, err := newReader(f)
	if err != nil {
		return err
	}
	return use(r)
}

func needRoom(folder string, bytes int64) error {
	if free, size := disk.Space(folder); size > 0 && free < bytes {
		return fmt.Errorf("the disk of %s is too full: it has %d MiB free, and up to %d are needed", folder, free>>20, bytes>>20+1)
	}
	return nil
}
