package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/boxkeys"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// File is a site file as it was at start-up. What it read of its machine is
// kept, and is all that a revision can read.
type File struct {
	Config *site.Config

	path      string // absolute
	optional  bool   // secrets may be missing
	shared    wire.Config
	private   error             // why shared still holds its secrets
	secrets   site.Secrets      // the site's own
	variables map[string]string // those that the file names
	files     map[string][]byte // the password file and the CA, by path
}

// Read reads and checks a site file. A nil src.Env means the environment.
func Read(src site.Source) (*File, error) {
	raw, err := textfile.ReadFile(src.Path, site.MaxFile)
	if err != nil {
		return nil, err
	}
	f := &File{optional: src.SecretsOptional, variables: map[string]string{}, files: map[string][]byte{}}
	f.path, err = filepath.Abs(src.Path)
	if err != nil {
		return nil, fmt.Errorf("find %s: %w", src.Path, err)
	}
	env := src.Env
	if env == nil {
		env = os.LookupEnv
	}
	src.Env = func(name string) (value string, ok bool) {
		value, ok = env(name)
		f.variables[name] = value
		return value, ok
	}
	src.ReadFile = func(path string) (content []byte, err error) {
		content, err = textfile.ReadFile(path, site.MaxFile)
		if err == nil {
			f.files[path] = content
		}
		return content, err
	}
	f.Config, err = site.Parse(raw, src)
	if err != nil {
		return nil, err
	}
	f.secrets = f.Config.Secrets()
	for _, secret := range boxkeys.Secrets() { // so that a revision can bring the first modem
		if own := secret.Of(&f.secrets); *own == "" {
			value, _ := src.Env(secret.Variable)
			*own = site.Secret(value)
		}
	}
	f.share(raw)
	return f, nil
}

// share works out what the cloud may be told of the file.
func (f *File) share(raw []byte) {
	utf8 := func(raw []byte) string {
		text, _ := textfile.Decode(raw, site.MaxFile) // it has been parsed
		return string(text.UTF8)
	}
	redacted, err := site.Redact(raw)
	f.shared.Text, f.private = string(redacted), err
	if err != nil {
		f.shared.Text = utf8(raw)
	}
	for name, profile := range f.Config.ProfileFiles {
		if f.shared.Files == nil {
			f.shared.Files = map[string]string{}
		}
		f.shared.Files[name] = utf8(profile)
	}
}

// setupHash is the same for site files that differ only in the keys of the box.
func (f *File) setupHash() string {
	return wire.Config{Text: boxkeys.Setup(f.shared.Text), Files: f.shared.Files}.Hash()
}

// linkHash is the same for site files that reach the cloud alike.
func (f *File) linkHash() string { return wire.Config{Text: boxkeys.LinkOf(f.shared.Text)}.Hash() }

// source gives a configuration its profiles, and every variable of the site
// file but the hidden ones.
func (f *File) source(c wire.Config, hidden map[string]bool) site.Source {
	src := site.Source{Path: f.path, SecretsOptional: f.optional, Secrets: f.secrets, Profiles: map[string][]byte{}}
	for name, text := range c.Files {
		src.Profiles[name] = []byte(text)
	}
	src.Env = func(name string) (string, bool) {
		if hidden[name] {
			return "", false
		}
		value, ok := f.variables[name]
		return value, ok
	}
	return src
}

func (f *File) parse(c wire.Config, lenient bool) (*site.Config, error) {
	src := f.source(c, nil)
	src.SecretsOptional = f.optional || lenient
	src.ReadFile = func(path string) ([]byte, error) {
		if content, ok := f.files[path]; ok {
			return content, nil
		}
		return nil, fs.ErrNotExist
	}
	cfg, err := site.Parse([]byte(c.Text), src)
	return cfg, f.relative(err)
}

// parseDetached reads no file, and leaves a secret empty if its variable is hidden.
func (f *File) parseDetached(c wire.Config, hidden map[string]bool) (*site.Config, error) {
	src := f.source(c, hidden)
	src.Detached = true
	cfg, err := site.Parse([]byte(c.Text), src)
	return cfg, f.relative(err)
}

// relative names files as the cloud knows them.
func (f *File) relative(err error) error {
	problems, _ := errors.AsType[site.Problems](err)
	for i := range problems {
		problems[i].File = strings.TrimPrefix(problems[i].File, filepath.Dir(f.path)+string(filepath.Separator))
	}
	return err
}

// secretVariables finds those that the site file needs for nothing but secrets.
func (f *File) secretVariables() map[string]bool {
	secret := map[string]bool{}
	for name := range f.variables {
		_, err := f.parseDetached(f.shared, map[string]bool{name: true})
		secret[name] = err == nil
	}
	return secret
}

// admit refuses a revision that could bring anything of this machine into a
// report, a text or a connection.
func (f *File) admit(c wire.Config, lenient bool) error {
	switch {
	case !f.Config.Remote:
		return errors.New("the site file says remote: false")
	case f.private != nil:
		return fmt.Errorf("the site file cannot be shown to the cloud: %w", f.private)
	case c.Size() > wire.MaxConfig:
		return fmt.Errorf("a revision holds up to %d bytes", wire.MaxConfig)
	}
	cfg, err := f.parseDetached(c, f.secretVariables())
	if errors.Is(err, site.ErrUnavailable) {
		return fmt.Errorf("%w\nA revision can use only the profiles sent with it, and the variables that the site file uses outside its secrets", err)
	} else if err != nil {
		return err
	}
	asked, own := cmp.Or(cfg.Cloud, &site.Cloud{}), cmp.Or(f.Config.Cloud, &site.Cloud{})
	switch {
	case asked.PasswordFile != "" && asked.PasswordFile != own.PasswordFile:
		return errors.New("cloud: password_file: another file can only be named at the site")
	case asked.CA != "" && asked.CA != own.CA:
		return errors.New("cloud: ca: another file can only be named at the site")
	}
	cfg, err = f.parse(c, lenient)
	if err != nil {
		return err
	}
	// Or the SMS password could be made the one that is sent to a broker.
	other := func(is, own site.Secret) bool { return is != "" && is != own }
	if is := cfg.Secrets(); other(is.Cloud, f.secrets.Cloud) || other(is.SMS, f.secrets.SMS) || other(is.PIN, f.secrets.PIN) {
		return errors.New("a password or a PIN can only be changed at the site; keep it as the site reported it")
	}
	return nil
}
