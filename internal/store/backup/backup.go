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

	"filippo.io/age"

	"github.com/forewarn-ews/forewarn/internal/auth/pki"
	"github.com/forewarn-ews/forewarn/internal/host/disk"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// Write saves the data folder dir to file, with the records from PostgreSQL if
// databaseURL is given, and encrypted if there are recipients. It replaces an
// earlier backup of that name, but only once the new one has been read back
// whole and no reading in it is damaged.
func Write(ctx context.Context, dir, databaseURL, file string, recipients ...age.Recipient) error {
	if err := write(ctx, dir, databaseURL, file, recipients); err != nil {
		return fmt.Errorf("no backup was written to %s: %w", file, err)
	}
	return nil
}

func write(ctx context.Context, dir, databaseURL, file string, recipients []age.Recipient) error {
	if _, err := os.Stat(dir); err != nil {
		return err
	}
	if err := replaceable(file, len(recipients) > 0); err != nil {
		return err
	}
	folder := filepath.Dir(file)
	if len(recipients) > 0 {
		folder = dir // nothing in clear reaches the backup's own disk
	}
	// Better refused now than filling a disk that the server may be writing to.
	if info, err := os.Stat(filepath.Join(dir, store.FileName)); err == nil && databaseURL == "" {
		if err := needRoom(folder, 2*info.Size()); err != nil {
			return err
		}
	}
	work, err := workFolder(folder, file)
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	archive := filepath.Join(work, "archive")
	if err := writeArchive(ctx, dir, databaseURL, work, archive); err != nil {
		return err
	}
	damage, err := verify(ctx, work)
	if err != nil {
		return err
	}
	if len(damage) > 0 {
		file += ".damaged"
	}
	if len(recipients) > 0 {
		err = encrypt(ctx, archive, file, recipients)
	} else {
		err = os.Rename(archive, file)
	}
	if err == nil {
		err = disk.SyncDir(filepath.Dir(file))
	}
	if err == nil && len(damage) > 0 {
		err = fmt.Errorf("the database is damaged (%s; places in all: %d). The rest is saved as %s. "+
			"Restore an earlier backup, or give those readings up with verify --accept", damage[0], len(damage), file)
	}
	return err
}

func workFolder(folder, file string) (string, error) {
	return os.MkdirTemp(folder, filepath.Base(file)+".unfinished-")
}

// verify checks the readings of a snapshot, which it may upgrade and change.
func verify(ctx context.Context, dir string) ([]store.Damage, error) {
	s, err := store.Open(ctx, dir)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	return s.Verify(ctx)
}

// writeArchive leaves the snapshot in work.
func writeArchive(ctx context.Context, dir, databaseURL, work, archive string) error {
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
	if err := create(archive, func(f io.Writer) error {
		buffered := bufio.NewWriterSize(f, 1<<20)
		if err := pack(ctx, buffered, work, created); err != nil {
			return err
		}
		return buffered.Flush()
	}); err != nil {
		return err
	}
	if err := read(archive, nil, func(r *reader) error { return r.unpack(ctx, "") }); err != nil {
		return fmt.Errorf("on reading it back, %w", err)
	}
	return nil
}

// replaceable refuses to let a slip of the hand overwrite, say, the database.
func replaceable(file string, encrypting bool) error {
	info, err := os.Stat(file)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return errors.New("it is a folder or a device: name a file")
	case info.Size() == 0:
		return nil
	}
	switch err := read(file, nil, func(*reader) error { return nil }); {
	case errors.Is(err, errNoBackup):
		return errors.New("it exists and is not a backup, so it is not replaced")
	case errors.Is(err, errEncrypted) && !encrypting:
		return errors.New("it exists and is encrypted, so it is not replaced by a backup in clear: give --encrypt-to")
	}
	return nil
}

func read(file string, identities []age.Identity, use func(*reader) error) error {
	f, err := os.Open(file)
	if err != nil {
		return err
	}
	defer f.Close()
	plain, err := decrypted(f, identities)
	if err != nil {
		return err
	}
	r, err := newReader(plain)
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
