package config

import (
	"encoding/json"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Key is where a Setup lies in the outbox's keyed state.
const Key = "setup/changes"

// storedVersion goes up only if a field changes its meaning.
const storedVersion = 1

type stored struct {
	Version  int          `json:"v"`
	File     string       `json:"file"` // hash of the site file, without secrets, that this stands in for
	Revision string       `json:"revision,omitempty"`
	Shared   *wire.Config `json:"config"`
	Edits    []Edit       `json:"edits,omitempty"`
	Setup    string       `json:"setup,omitempty"`   // hashes of that file's set-up,
	Link     string       `json:"link,omitempty"`    // and of its way to the cloud
	Lenient  bool         `json:"lenient,omitempty"` // it lacked a secret
}

// Save gives the value to store under Key: nil if the site file says it all.
func (s *Setup) Save() []byte {
	if s.revision == "" && len(s.edits) == 0 {
		return nil
	}
	b, _ := json.Marshal(stored{ // strings cannot fail
		Version: storedVersion, File: s.file.shared.Hash(), Setup: s.file.setupHash(), Link: s.file.linkHash(),
		Revision: s.revision, Shared: &s.shared, Edits: s.edits, Lenient: len(s.lacks) > 0,
	})
	return b
}

func load(saved map[string][]byte) (st stored, err error) {
	if saved[Key] == nil {
		return st, nil
	}
	if err := json.Unmarshal(saved[Key], &st); err != nil {
		return stored{}, err
	}
	if st.Version != storedVersion {
		return stored{}, fmt.Errorf("it has version %d and this gateway reads version %d", st.Version, storedVersion)
	}
	return st, nil
}

// Inspect gives what a gateway started now would run, with a line for each way
// in which that is not the site file. It needs no passwords, changes nothing,
// and works beside a running gateway.
func Inspect(path string) (*site.Config, []string, error) {
	f, err := Read(site.Source{Path: path, SecretsOptional: true})
	if err != nil {
		return nil, nil, err
	}
	saved, err := outbox.SavedIn(f.Config.Data)
	if err != nil {
		return f.Config, []string{fmt.Sprintf("Changes from the cloud or by SMS, if there are any, cannot be read (%v)", err)}, nil
	}
	s, notes := f.Resolve(saved)
	return s.Config, append(s.Differences(), notes...), nil
}
