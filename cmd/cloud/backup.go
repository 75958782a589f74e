package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/store/backup"
)

type backupCmd struct {
	File string `arg:"" help:"The file to write. An earlier backup of that name is replaced."`
	Data string `required:"" placeholder:"DIR" help:"The server's data folder."`
	databaseFlag
	EncryptTo []string `placeholder:"KEY" env:"FOREWARN_BACKUP_ENCRYPT_TO" help:"Encrypt with age, to this public key (age1...) or to those in this file. May be repeated."`
}

func (c *backupCmd) Run(ctx context.Context) error {
	recipients, err := backup.Recipients(c.EncryptTo)
	if err != nil {
		return fmt.Errorf("--encrypt-to: %w", err)
	}
	if err := backup.Write(ctx, c.Data, c.Database, c.File, recipients...); err != nil {
		return err
	}
	if len(recipients) > 0 {
		fmt.Printf("Wrote and checked %s. It is encrypted, and cannot be restored without the private key.\n", c.File)
	} else {
		fmt.Printf("Wrote and checked %s. It holds keys and passwords: keep it private.\n", c.File)
	}
	return nil
}

type verifyCmd struct {
	Data string `placeholder:"DIR" help:"The server's data folder."`
	databaseFlag
	Accept bool `help:"Give up the damaged readings, which ends the alarm and lets backups pass again."`
}

func (c *verifyCmd) Run(ctx context.Context) error {
	if _, err := os.Stat(filepath.Join(c.Data, store.FileName)); err != nil && c.Database == "" {
		return fmt.Errorf("no cloud's records are in --data: %w", err)
	}
	s, err := c.open(ctx, c.Data)
	if err != nil {
		return err
	}
	defer s.Close()
	damage, err := s.Verify(ctx)
	if err != nil {
		return err
	}
	for _, d := range damage {
		fmt.Println("Damaged:", d)
	}
	switch {
	case len(damage) == 0:
		fmt.Println("No stored reading is damaged.")
		return nil
	case c.Accept:
		return s.AcceptDamage(ctx, time.Now())
	}
	return errors.New("those readings are left out of every answer: check the disk, then restore a backup or give them up with --accept")
}

type restoreCmd struct {
	File string `arg:"" help:"A file that backup wrote."`
	Data string `required:"" placeholder:"DIR" help:"The data folder to make; missing or empty."`
	databaseFlag
	Identity string `placeholder:"FILE" help:"The age private key of an encrypted backup, as age-keygen wrote it."`
}

func (c *restoreCmd) Run(ctx context.Context) error {
	identities, err := backup.Identities(c.Identity)
	if err != nil {
		return fmt.Errorf("--identity: %w", err)
	}
	made, err := backup.Restore(ctx, c.File, c.Data, c.Database, identities...)
	if err != nil {
		return err
	}
	fmt.Printf(`Restored the cloud as it was at %s. All that was changed later is undone:
  - Sites, tokens and users that were revoked since work again, and so do old passwords.
  - Sites that were added or given a new password since must be enrolled again.
  - Notifications and revisions that were waiting then will be sent.
`, made.UTC().Format(time.DateTime+" UTC"))
	return nil
}
