// Package catalog holds what is stored of the single-line diagrams.
package catalog

import "github.com/forewarn-ews/forewarn/internal/wire"

// Kept is how many versions of a site's description are kept.
const Kept = 30

// DiagramVersion is one version of a site's description.
type DiagramVersion struct {
	Version int64       `json:"version" doc:"0 if the site has never had a diagram"`
	Author  string      `json:"author"`
	Created wire.Moment `json:"created"`
	Text    string      `json:"text" doc:"Empty if there is no diagram"`
	// Assets are those that the site had when this was saved, with their points.
	Assets map[string][]string `json:"-"`
}

// Link ties a site's diagram to the live model that was made from it.
type Link struct {
	Model  int64  // 0 if none was
	Digest string // of the proposal that was accepted
}
