package main

import (
	"context"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store/backup"
)

type backupCmd struct {
	File string `arg:"" help:"The file to write. An earlier backup of that name is replaced."`
	Data string `required:"" placeholder:"DIR" help:"The server's data folder."`
	databaseFlag
}

func (c *backupCmd) Run(ctx context.Context) error {
	if err := backup.Write(ctx, c.Data, c.Database, c.File); err != nil {
		return err
	}
	fmt.Printf("Wrote and checked %s. It holds keys and passwords: keep it private.\n", c.File)
	return nil
}

type restoreCmd struct {
	File string `arg:"" help:"A file that backup wrote."`
	Data string `required:"" placeholder:"DIR" help:"The data folder to make; missing or empty."`
	databaseFlag
}

func (c *restoreCmd) Run(ctx context.Context) error {
	made, err := backup.Restore(ctx, c.File, c.Data, c.Database)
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
