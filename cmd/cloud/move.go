package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/store"
)

type moveCmd struct {
	Data string `required:"" placeholder:"DIR" help:"The data folder of a server that has been stopped."`
	databaseFlag
}

func (c *moveCmd) Run(ctx context.Context) error {
	if c.Database == "" {
		return errors.New("give --database, or set FOREWARN_DATABASE, to the URL of an empty PostgreSQL database")
	}
	rows, err := store.Move(ctx, c.Data, c.Database)
	if err != nil {
		return err
	}
	fmt.Printf("Moved %d rows. From now on serve with --database, and keep %s for its certificate authority.\n", rows, c.Data)
	return nil
}
