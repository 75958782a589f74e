package backup

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"filippo.io/age"

	"github.com/forewarn-ews/forewarn/internal/auth/pki"
	"github.com/forewarn-ews/forewarn/internal/host/disk"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// Restore makes the data folder dir, which must be missing or empty, from a
// backup, and returns when that was made. If databaseURL is given the records
// go to that PostgreSQL database, which must be empty too. An encrypted backup
// needs one of its identities.
func Restore(ctx context.Context, file, dir, databaseURL string, identities ...age.Identity) (made time.Time, err error) {
	if err := read(file, identities, func(r *reader) error {
		made = r.Created
		return restore(ctx, r, dir, databaseURL)
	}); err != nil {
		return time.Time{}, fmt.Errorf("cannot restore %s: %w", file, err)
	}
	return made, nil
}

func restore(ctx context.Context, r *reader, dir, databaseURL string) error {
	if err := vacant(dir); err != nil {
		return err
	}
	release, err := store.Claim(ctx, dir)
	if err != nil {
		return err
	}
	defer func() { _ = release() }()    // the lock ends with the process anyway
	if err := vacant(dir); err != nil { // another restore may just have finished
		return err
	}
	staging := filepath.Join(dir, store.StagingName)
	if err := errors.Join(os.RemoveAll(staging), os.Mkdir(staging, 0o700)); err != nil {
		return err
	}
	defer func() {
		if ctx.Err() == nil { // after an interruption it keeps the folder from being served
			os.RemoveAll(staging)
		}
	}()
	if err := needRoom(dir, r.Files[len(r.Files)-1].Size); err != nil {
		return err
	}
	if err := r.unpack(ctx, staging); err != nil {
		return err
	}
	s, err := store.Open(ctx, staging)
	if err != nil {
		return err
	}
	if err := errors.Join(s.Restored(ctx, r.Created, time.Now()), s.Close()); err != nil {
		return err
	}
	// Closing passes over a disk too full to take the log into the database.
	if _, err := os.Stat(filepath.Join(staging, store.FileName+"-wal")); err == nil {
		return fmt.Errorf("the database could not be finished; is the disk of %s full?", dir)
	}
	var names []string
	for _, e := range r.Files {
		names = append(names, e.Name)
	}
	if databaseURL != "" {
		if _, err := store.Move(ctx, staging, databaseURL); err != nil {
			return err
		}
		names[len(names)-1] = store.MarkerName // in place of the database
	}
	for _, name := range names {
		if err := os.Rename(filepath.Join(staging, name), filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	return disk.SyncDir(dir)
}

// vacant allows only what a new disk or a failed restore leaves in a folder.
func vacant(dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	allowed := []string{"lost+found", store.LockName, store.StagingName}
	if _, err := os.Stat(filepath.Join(dir, store.StagingName)); err == nil {
		allowed = append(allowed, pki.KeyFile, pki.CAFile) // they are put in place first
	}
	for _, e := range entries {
		if !slices.Contains(allowed, e.Name()) {
			return fmt.Errorf("%s is not empty, and nothing is ever overwritten: stop any server, and move the folder aside or name another", dir)
		}
	}
	return nil
}
