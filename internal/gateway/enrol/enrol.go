// Package enrol joins a gateway to a cloud, from the code that the cloud gave.
package enrol

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/gateway/uplink"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/update"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxCode = 64 << 10 // bytes; a code with its CA is under 2 KiB
	// patience is for the test of the connection, on a slow mobile link.
	patience = 30 * time.Second
)

const newFile = `# Add devices and rules here, or send them from the cloud.
site: new
cloud:
  url: new
`

// Options are the command's arguments.
type Options struct {
	Code   string `arg:"" help:"The code that the cloud gave for this site, or - to read it from stdin."`
	Config string `default:"site.yaml" placeholder:"FILE" help:"The site file to create or update (default: site.yaml)."`
	Force  bool   `help:"Take over a site file that names another site."`
	// The keys are no part of the code, or the cloud could choose them.
	UpdateKey []string `placeholder:"KEY" help:"Take updates that are signed with this public key, and no others. Repeatable."`
}

// Run writes the site's files, unless the broker refuses the code. If the cloud
// is out of reach it writes them all the same, and then returns an error.
func Run(ctx context.Context, opts Options, in io.Reader, out io.Writer) error {
	e, err := readCode(opts.Code, in)
	if err != nil {
		return err
	}
	files, err := plan(e, opts)
	if err != nil {
		return err
	}
	var unreached error
	if e.Password != "" {
		unreached = try(ctx, e)
		if errors.Is(unreached, uplink.ErrRefused) {
			return fmt.Errorf("%w, so nothing was written: a newer code may have replaced this one", unreached)
		} else if ctx.Err() != nil {
			return errors.New("interrupted; nothing was written")
		}
	}
	for _, f := range files {
		if err := f.write(); err != nil {
			return fmt.Errorf("write %s: %w", f.path, err)
		}
		fmt.Fprintln(out, "Wrote", f.path)
	}
	switch {
	case e.Password == "":
		fmt.Fprintf(out, "The code holds no password, so the connection was not tested. Set cloud.password or cloud.password_file in %s to the one that the broker issued.\n", opts.Config)
	case unreached == nil:
		fmt.Fprintf(out, "Site %s is enrolled: the cloud answers at %s.\n", e.Site, e.URL)
	}
	advise(out, opts.Config)
	if unreached != nil {
		return fmt.Errorf("the files are written, but the cloud was not reached: %w", unreached)
	}
	return nil
}

// readCode also checks what the code holds, and spells its URL in full.
func readCode(code string, in io.Reader) (wire.Enrolment, error) {
	if code == "-" {
		raw, err := io.ReadAll(io.LimitReader(in, maxCode+1))
		if err != nil {
			return wire.Enrolment{}, fmt.Errorf("read the code: %w", err)
		}
		text, err := textfile.Decode(raw, maxCode)
		if err != nil {
			return wire.Enrolment{}, fmt.Errorf("read the code: %w", err)
		}
		code = string(text.UTF8)
	}
	e, err := wire.ParseEnrolment(code)
	if err != nil {
		return e, err
	}
	if _, err := x509.ParseCertificate(e.CA); len(e.CA) > 0 && err != nil {
		return e, fmt.Errorf("the enrolment code's certificate: %w", err)
	}
	cfg, err := site.Parse(fmt.Appendf(nil, "site: %q\ncloud: {url: %q}", e.Site, e.URL), site.Source{Path: "the enrolment code"})
	if err != nil {
		return e, err
	}
	e.URL = cfg.Cloud.URL
	if !strings.HasPrefix(e.URL, "ssl:") {
		e.CA = nil
	}
	return e, nil
}

func caText(e wire.Enrolment) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: e.CA}))
}

// plan lists the files to write, the site file last.
func plan(e wire.Enrolment, opts Options) (files []file, err error) {
	before, err := existing(e.Site, opts)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", opts.Config, err)
	}
	var keys []string
	for _, given := range opts.UpdateKey {
		key, err := update.ParseKey(given)
		if err != nil {
			return nil, fmt.Errorf("--update-key: %w", err)
		}
		keys = append(keys, key.String())
	}
	text := before
	set := func(value string, path ...any) {
		if err == nil && value == "" {
			text, err = yaml.Delete(text, path)
		} else if err == nil {
			text, err = yaml.Set(text, path, value)
		}
	}
	beside := func(suffix, content string, mode fs.FileMode) string {
		path := strings.TrimSuffix(opts.Config, filepath.Ext(opts.Config)) + suffix
		files = append(files, file{path, content, mode})
		return strings.ReplaceAll(filepath.Base(path), "${", "$${")
	}
	set(e.Site, "site")
	set(e.URL, "cloud", "url")
	if e.Password != "" {
		set(beside(".password", e.Password+"\n", 0o600), "cloud", "password_file")
		set("", "cloud", "password")
	}
	if len(e.CA) > 0 {
		set(beside(".ca.pem", caText(e), 0o644), "cloud", "ca")
	} else {
		set("", "cloud", "ca")
	}
	if err == nil && len(keys) > 0 {
		text, err = yaml.SetList(text, yaml.Path{"updates", "keys"}, keys)
	}
	if err != nil {
		return nil, explain(opts.Config, before, err)
	}
	mode := fs.FileMode(0o600) // people put passwords in it
	if info, err := os.Stat(opts.Config); err == nil {
		mode = info.Mode().Perm()
	}
	return append(files, file{opts.Config, text, mode}), nil
}

// explain says why a site file could not be edited, with the line if there is one.
func explain(path, text string, cause error) error {
	if _, err := site.Parse([]byte(text), site.Source{Path: path, SecretsOptional: true, Env: os.LookupEnv}); err != nil {
		return err
	}
	return fmt.Errorf("%s: %w", path, cause)
}

// existing gives the site file's text, or a start for a new one.
func existing(id string, opts Options) (string, error) {
	raw, err := textfile.ReadFile(opts.Config, site.MaxFile)
	if errors.Is(err, fs.ErrNotExist) {
		return newFile, nil
	} else if err != nil {
		return "", err
	}
	decoded, err := textfile.Decode(raw, site.MaxFile)
	if err != nil {
		return "", err
	}
	text := site.PlainIndents(string(decoded.UTF8))
	if old, _ := yaml.Get(text, yaml.Path{"site"}); old != "" && old != id && !opts.Force {
		return "", fmt.Errorf("this is the file of site %q, and the code is for %q: name another with --config, "+
			"or add --force, after which what its outbox holds is sent as %s's", old, id, id)
	}
	return text, nil
}

func try(ctx context.Context, e wire.Enrolment) error {
	cloud := site.Cloud{URL: e.URL, Password: site.Secret(e.Password)}
	if len(e.CA) > 0 {
		dir, err := os.MkdirTemp("", "forewarn-enrol")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		cloud.CA = filepath.Join(dir, "ca.pem")
		if err := os.WriteFile(cloud.CA, []byte(caText(e)), 0o600); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return uplink.Try(ctx, e.Site, cloud)
}

func advise(out io.Writer, path string) {
	switch cfg, err := site.LoadWith(site.Source{Path: path, SecretsOptional: true}); {
	case err != nil:
		fmt.Fprintf(out, "Next, mend the rest of the site file:\n%v\n", err)
	case outbox.InUse(cfg.Data):
		fmt.Fprintln(out, "Next, restart the gateway that is running on this site file.")
	default:
		fmt.Fprintf(out, "Next, start the gateway:\n  forewarn-gateway run --config %s\nIf the site has a set-up in the cloud, the gateway is sent it. If not, send its devices and rules from there.\n", path)
	}
}
