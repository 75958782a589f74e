// Package web holds the dashboard's built bundle, so that the cloud is one file to deploy.
package web

import (
	"embed"
	"io/fs"
)

//go:embed dist
var bundle embed.FS

// Files returns the bundle, with index.html at its root.
func Files() fs.FS {
	files, err := fs.Sub(bundle, "dist")
	if err != nil {
		panic(err) // Sub fails only for a malformed name
	}
	return files
}
