package main

import (
	"bytes"
	"cmp"
	"debug/buildinfo"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/update"
)

const maxKeyFile = 16 << 10

type updateCmd struct {
	Keygen keygenCmd `cmd:"" help:"Make a signing key. Keep it off the server."`
	Sign   signCmd   `cmd:"" help:"Sign a gateway binary into an update file."`
}

type keygenCmd struct {
	File string `arg:"" help:"The private key to create. The public key goes in FILE.pub."`
}

func (c *keygenCmd) Run() error {
	private, public, err := update.NewKey()
	if err != nil {
		return err
	}
	f, err := os.OpenFile(c.File, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and sites may trust it: choose another name", c.File)
	} else if err != nil {
		return err
	}
	_, err = f.Write(private)
	if err := errors.Join(err, f.Sync(), f.Close(), os.WriteFile(c.File+".pub", fmt.Appendln(nil, public), 0o644)); err != nil {
		return errors.Join(err, os.Remove(c.File))
	}
	fmt.Printf("Wrote %s and %[1]s.pub. Whoever has %[1]s can run code at your sites: keep it off the server.\n", c.File)
	fmt.Printf("Put this in each site file, or give the key to `forewarn-gateway enroll --update-key`:\n\nupdates:\n  keys: [%v]\n", public)
	return nil
}

type signCmd struct {
	Binary        string `arg:"" help:"The gateway binary."`
	Key           string `required:"" placeholder:"FILE" help:"The private key."`
	Release       string `required:"" placeholder:"VERSION" help:"The version that the binary's --version prints, such as 1.4.0."`
	DowngradeFrom string `placeholder:"VERSION" help:"Let it replace this one newer version."`
	Platform      string `placeholder:"OS/ARCH" help:"Sign a file that is not recognised as a gateway, unchecked, for this platform."`
	Out           string `placeholder:"FILE" help:"The update file to write (default: BINARY.update)."`
}

func (c *signCmd) Run() error {
	raw, err := textfile.ReadFile(c.Key, maxKeyFile)
	if err != nil {
		return err
	}
	text, err := textfile.Decode(raw, maxKeyFile)
	if err != nil {
		return fmt.Errorf("%s: %w", c.Key, err)
	}
	key, err := update.ParsePrivateKey(text.UTF8)
	if err != nil {
		return fmt.Errorf("%s: %w", c.Key, err)
	}
	program, err := textfile.ReadFile(c.Binary, update.MaxSize)
	if err != nil {
		return err
	}
	release := update.Release{Version: c.Release, DowngradeFrom: c.DowngradeFrom}
	release.Platform, err = c.platformOf(program)
	if err != nil {
		return fmt.Errorf("%s: %w", c.Binary, err)
	}
	file, err := update.Sign(key, release, program)
	if err != nil {
		return fmt.Errorf("%s: %w", c.Binary, err)
	}
	out := cmp.Or(c.Out, c.Binary+".update")
	if err := os.WriteFile(out, file, 0o644); err != nil {
		return err
	}
	fmt.Printf("Wrote %s: version %s for %s, %.1f MB, signed with %v\n", out, release.Version, release.Platform, float64(len(file))/1e6, update.PublicKey(key))
	return nil
}

// platformOf also finds the slips that would cost every site a download and a failed trial.
func (c *signCmd) platformOf(program []byte) (string, error) {
	info, err := buildinfo.Read(bytes.NewReader(program))
	if err != nil || path.Base(info.Path) != "gateway" {
		if c.Platform == "" {
			return "", errors.New("this is not a forewarn-gateway binary (a package or an archive must be unpacked first)")
		}
		return c.Platform, nil
	}
	settings := map[string]string{}
	for _, s := range info.Settings {
		settings[s.Key] = s.Value
	}
	platform := settings["GOOS"] + "/" + settings["GOARCH"]
	switch {
	case c.Platform != "" && c.Platform != platform:
		return "", fmt.Errorf("it is built for %s, not %s", platform, c.Platform)
	case !bytes.Contains(program, []byte(strings.TrimPrefix(c.Release, "v"))):
		// A build with -trimpath does not record its linker flags, so this is the best that can be told.
		return "", fmt.Errorf("it was not built as version %s", c.Release)
	}
	return platform, nil
}
