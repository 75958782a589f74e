package change

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// TemplateFormat goes up only if a stored field of Template or Member changes its meaning.
const TemplateFormat = 1

// Spec is a site file in which {{NAME}} stands for a variable.
type Spec struct {
	wire.Config
	Defaults map[string]string `json:"defaults" doc:"By variable. Each site must give a value for any other"`
}

// Where a change of a template stands.
const (
	Released = "released" // it is for every site
	OnTrial  = "on_trial" // a few sites are trying it
	Stopped  = "stopped"  // one of those failed, and no other is sent it
)

// Template is the set-up of many sites.
type Template struct {
	ID      int64     `json:"id"`
	Name    string    `json:"name"`
	Version int64     `json:"version"`
	Spec    Spec      `json:"spec"`
	Stage   string    `json:"stage" enum:"released,on_trial,stopped"`
	Reason  string    `json:"reason" doc:"Why it is stopped"`
	Author  string    `json:"author"`
	Changed time.Time `json:"changed"`

	// The version that the other sites run, until Version is released.
	Before        *Spec `json:"before,omitempty"`
	BeforeVersion int64 `json:"before_version,omitempty"`
}

// For gives the version that a site should run.
func (t Template) For(m Member) (Spec, int64) {
	if t.Stage == Released || m.Trial == t.Version {
		return t.Spec, t.Version
	}
	return *t.Before, t.BeforeVersion
}

// Member is a site that follows a template. Its own exceptions are not listed
// anywhere: they are where its set-up departs from Base.
type Member struct {
	Site     string `json:"-"`
	Template int64  `json:"-"`
	Due      bool   `json:"-"` // its set-up is to be checked against the template
	Revision int64  `json:"-"` // the one whose answer is awaited, or 0

	Values  map[string]string `json:"values,omitempty"`
	Replace bool              `json:"replace,omitempty"` // on joining, it gives up the set-up that it has
	Trial   int64             `json:"trial,omitempty"`   // the version that it was chosen to try
	Problem string            `json:"problem,omitempty"` // why it does not run what it should

	// OldGateway says that the Problem is the gateway's version. The site then stays Due.
	OldGateway bool `json:"old_gateway,omitempty"`

	// Base is the template, with the site's values, as the site last took it; nil before that.
	Base    *wire.Config `json:"base,omitempty"`
	Version int64        `json:"version,omitempty"`
	// Sent takes the place of Base once Revision is applied.
	Sent        *wire.Config `json:"sent,omitempty"`
	SentVersion int64        `json:"sent_version,omitempty"`
}

// AwaitsUpdate reports whether the site can take its template only once its gateway is updated.
func (m Member) AwaitsUpdate() bool { return m.OldGateway && m.Problem != "" }
