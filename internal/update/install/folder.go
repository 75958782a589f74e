// Package install fetches an update into a gateway's data folder, tries it,
// and from then on starts it in place of the installed program.
package install

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/disk"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	stateName    = "state.json"
	binaryPrefix = "gateway-"
	partSuffix   = ".part"
	// The installed program reads what any later version writes, so this must
	// stay at 1 for as long as such programs are in the field.
	stateVersion = 1
)

// state is the one file that says which binary runs. Every step of an update is
// one replacement of it, made after the files that it names are synced.
type state struct {
	V         int                `json:"v"`
	Installed string             `json:"installed"`         // version of the installed program when it last started
	Current   *binary            `json:"current,omitempty"` // runs in its place
	Trial     *trial             `json:"trial,omitempty"`
	Outcome   *wire.UpdateStatus `json:"outcome,omitempty"` // of the last trial
}

// binary is an unpacked update.
type binary struct {
	Version string `json:"version"`
	SHA256  string `json:"sha256"`
}

type trial struct {
	binary
	Offer  string        `json:"offer"`
	Limit  time.Duration `json:"limit_ns"`
	Starts int           `json:"starts"`
}

// fail ends the trial, which leaves Current to run.
func (s *state) fail(reason string) {
	s.Outcome, s.Trial = &wire.UpdateStatus{ID: s.Trial.Offer, Status: wire.UpdateRolledBack, Reason: wire.CleanText(reason)}, nil
}

// folder is the path of the update folder, which exists once an offer is taken.
type folder string

func folderIn(data string) folder { return folder(filepath.Join(data, "update")) }

func (f folder) path(name string) string { return filepath.Join(string(f), name) }

func (f folder) pathOf(b binary) string {
	return f.path(fmt.Sprintf("%s%.16s", binaryPrefix, b.SHA256))
}

// load gives an empty state along with any error.
func (f folder) load() (s state, err error) {
	text, err := os.ReadFile(f.path(stateName))
	if errors.Is(err, fs.ErrNotExist) {
		return s, nil
	} else if err == nil {
		err = json.Unmarshal(text, &s)
	}
	if err == nil && s.V != stateVersion {
		err = fmt.Errorf("it has format %d, and this gateway reads format %d", s.V, stateVersion)
	}
	if err != nil {
		return state{}, fmt.Errorf("read %s: %w", f.path(stateName), err)
	}
	return s, nil
}

func (f folder) save(s state) error {
	s.V = stateVersion
	return disk.Replace(f.path(stateName), 0o600, func(w io.Writer) error { return json.NewEncoder(w).Encode(s) })
}

// verify finds a binary that the disk has lost or damaged.
func (f folder) verify(b binary) error {
	file, err := os.Open(f.pathOf(b))
	if err != nil {
		return err
	}
	defer file.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, file); err != nil {
		return err
	}
	if hex.EncodeToString(sum.Sum(nil)) != b.SHA256 {
		return fmt.Errorf("%s is damaged", file.Name())
	}
	return nil
}

// remove deletes the files whose paths match. What it cannot delete only takes room.
func (f folder) remove(match func(path string) bool) {
	entries, _ := os.ReadDir(string(f))
	for _, e := range entries {
		if path := f.path(e.Name()); match(path) {
			_ = os.Remove(path)
		}
	}
}

// tidy deletes the binaries, whole or half written, that s does not name.
func (f folder) tidy(s state) {
	f.remove(func(path string) bool {
		needed := s.Current != nil && path == f.pathOf(*s.Current) || s.Trial != nil && path == f.pathOf(s.Trial.binary)
		return !needed && strings.HasPrefix(filepath.Base(path), binaryPrefix)
	})
}

// dropParts deletes every download but one.
func (f folder) dropParts(except string) {
	f.remove(func(path string) bool { return path != except && strings.HasSuffix(path, partSuffix) })
}

// Running names the update that a start would run in place of the installed
// program, or is empty. It changes nothing.
func Running(data, installed string) (version, path string) {
	f := folderIn(data)
	s, _ := f.load()
	s.preferInstalled(installed)
	if s.Current == nil {
		return "", ""
	}
	return s.Current.Version, f.pathOf(*s.Current)
}
