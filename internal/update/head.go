// Package update makes and checks signed update files for the gateway.
// docs/reference/formats.md gives the format.
package update

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

const (
	// MaxSize bounds a binary, and its packed form, in bytes.
	MaxSize = 64 << 20
	// BlockSize is how much of the packed binary each check value covers.
	BlockSize = 256 << 10
	// Platform is what this program was built for.
	Platform = runtime.GOOS + "/" + runtime.GOARCH

	magic         = "FWUPDATE"
	formatVersion = 1
	prefixSize    = len(magic) + 1 + 2 // with the format's version and the manifest's length
	checkSize     = 16                 // bytes kept of a block's SHA-256
)

var (
	errShort = errors.New("the update file is cut short")

	platformForm = regexp.MustCompile(`^[a-z0-9]{1,16}/[a-z0-9]{1,16}$`)
	hashForm     = regexp.MustCompile(`^[0-9a-f]{64}$`)
)

// Release is what the signer says of a binary.
type Release struct {
	Version  string `json:"version"`
	Platform string `json:"platform"` // such as linux/arm64
	// DowngradeFrom is the one newer version that this may replace, or empty.
	DowngradeFrom string `json:"downgrade_from,omitempty"`
}

func (r Release) check() error {
	if !platformForm.MatchString(r.Platform) {
		return fmt.Errorf("%.40q is not a platform such as linux/arm64", r.Platform)
	}
	if _, err := parseVersion(r.Version); err != nil || r.DowngradeFrom == "" {
		return err
	}
	order, err := Compare(r.Version, r.DowngradeFrom)
	if err == nil && order >= 0 {
		return fmt.Errorf("going from %s to %s is no downgrade", r.DowngradeFrom, r.Version)
	}
	return err
}

type manifest struct {
	Release
	Size   int64  `json:"size"`   // of the binary
	SHA256 string `json:"sha256"` // of the binary
	Packed int64  `json:"packed"` // bytes that follow the head
	// Blocks lets damage be found, and fetched again, a block at a time.
	Blocks []byte `json:"blocks"`
}

func (m *manifest) check() error {
	switch {
	case m.Size < 1 || m.Size > MaxSize || m.Packed < 1 || m.Packed > MaxSize:
		return fmt.Errorf("a binary has 1 to %d bytes", MaxSize)
	case !hashForm.MatchString(m.SHA256) || int64(len(m.Blocks)) != (m.Packed+BlockSize-1)/BlockSize*checkSize:
		return errors.New("its hashes do not fit its size")
	}
	return m.Release.check()
}

// Head is the signed start of an update file. It proves that Key signed it,
// but not that Key is anybody's that matters: see Admit.
type Head struct {
	manifest
	Key Key
	Raw []byte // as in the file
}

// ReadHead reads no further than the head, and checks its signature.
func ReadHead(r io.Reader) (*Head, error) {
	raw := make([]byte, prefixSize)
	n, err := io.ReadFull(r, raw)
	switch {
	case !bytes.HasPrefix(raw, []byte(magic)) && (n > 0 || errors.Is(err, io.EOF)):
		return nil, errors.New("this is not an update file; `forewarn-cloud update sign` makes one from a gateway binary")
	case err != nil:
		return nil, cutShort(err)
	case raw[len(magic)] != formatVersion:
		return nil, fmt.Errorf("the update file has format %d, and this program reads format %d", raw[len(magic)], formatVersion)
	}
	keyAt := prefixSize + int(binary.BigEndian.Uint16(raw[prefixSize-2:]))
	signatureAt := keyAt + len(Key{})
	raw = append(raw, make([]byte, signatureAt+ed25519.SignatureSize-prefixSize)...)
	if _, err := io.ReadFull(r, raw[prefixSize:]); err != nil {
		return nil, cutShort(err)
	}
	h := &Head{Key: Key(raw[keyAt:signatureAt]), Raw: raw}
	if !ed25519.Verify(h.Key[:], raw[:signatureAt], raw[signatureAt:]) {
		return nil, errors.New("the update file has been changed since it was signed: its signature does not match")
	}
	if err = json.Unmarshal(raw[prefixSize:keyAt], &h.manifest); err == nil {
		err = h.check()
	}
	if err != nil {
		return nil, fmt.Errorf("the update file's manifest: %w", err)
	}
	return h, nil
}

func cutShort(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errShort
	}
	return fmt.Errorf("read the update file: %w", err)
}

// Admit says why a gateway must not take the update, given the keys that it
// trusts and what it runs.
func (h *Head) Admit(trusted []Key, platform, running string) error {
	if len(trusted) == 0 {
		return errors.New("the site file has no updates.keys, so this gateway takes no updates")
	}
	if !slices.Contains(trusted, h.Key) {
		var names []string
		for _, k := range trusted {
			names = append(names, k.short())
		}
		return fmt.Errorf("it is signed with the key %s, and the site file trusts only %s", h.Key.short(), strings.Join(names, ", "))
	}
	return h.Suits(platform, running)
}

// Suits is the part of Admit that the cloud can judge too.
func (r Release) Suits(platform, running string) error {
	order, err := Compare(r.Version, running)
	switch {
	case r.Platform != platform:
		return fmt.Errorf("it is built for %s, and the gateway is %s", r.Platform, platform)
	case err != nil:
		return fmt.Errorf("it cannot be compared with what runs: %w", err)
	case order == 0:
		return fmt.Errorf("the gateway already runs %s", running)
	case order < 0 && !Same(r.DowngradeFrom, running):
		return fmt.Errorf("%s is older than the running %s, and is not signed as a downgrade from it", r.Version, running)
	}
	return nil
}

// BlockLength is the size of the block that starts at an offset.
func (h *Head) BlockLength(start int64) int64 { return min(BlockSize, h.Packed-start) }

// CheckBlock reads the block that starts at an offset, and checks it.
func (h *Head) CheckBlock(start int64, r io.Reader) error {
	sum := sha256.New()
	if _, err := io.CopyN(sum, r, h.BlockLength(start)); err != nil {
		return cutShort(err)
	}
	if want := h.Blocks[start/BlockSize*checkSize:][:checkSize]; !bytes.HasPrefix(sum.Sum(nil), want) {
		return fmt.Errorf("the update file has been changed since it was signed, within bytes %d to %d of the packed binary", start, start+h.BlockLength(start))
	}
	return nil
}
