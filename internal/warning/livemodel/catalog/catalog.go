// Package catalog holds what is stored of the live models: their versions, and
// the storms that have been declared.
package catalog

import "github.com/forewarn-ews/forewarn/internal/wire"

// ModelVersion is one version of a live model.
type ModelVersion struct {
	ID      int64       `json:"id"`
	Version int64       `json:"version"`
	Author  string      `json:"author"`
	Created wire.Moment `json:"created" nullable:"false"`
	JSON    string      `json:"-"` // the model itself
}

// Storm is stormy weather declared for the sites with a tag.
type Storm struct {
	Tag      string      `json:"tag"`
	Author   string      `json:"author"`
	Declared wire.Moment `json:"declared" nullable:"false"`
	Ends     wire.Moment `json:"ends" nullable:"false"`
}
