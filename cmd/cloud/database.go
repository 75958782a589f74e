package main

import (
	"context"
	"errors"

	"github.com/forewarn-ews/forewarn/internal/store"
)

// databaseFlag is embedded by the commands that open the database.
type databaseFlag struct {
	Database string `placeholder:"URL" env:"FOREWARN_DATABASE" help:"Keep the records in this PostgreSQL database (postgres://USER:PASSWORD@HOST/NAME), not in the data folder; prefer the variable."`
}

// open opens the database that the flag names, or else the one in dir.
func (f databaseFlag) open(ctx context.Context, dir string) (*store.Store, error) {
	if dir == "" && f.Database == "" {
		return nil, errors.New("give --data or --database")
	}
	return store.OpenAt(ctx, dir, f.Database)
}
