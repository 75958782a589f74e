package site

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
)

//go:embed profiles/*.yaml
var shipped embed.FS

// Profiles lists the names of the profiles built into the program.
func Profiles() []string {
	files, _ := shipped.ReadDir("profiles") // embedded, so it is there
	names := make([]string, len(files))
	for i, f := range files {
		names[i] = strings.TrimSuffix(f.Name(), ".yaml")
	}
	return names
}

// profile opens the profile that f names; nil if there is none or it cannot be
// read. A value with a dot or a slash in it is a file.
func (l *loader) profile(f field) *section {
	name, ok := f.filled()
	if !ok {
		return nil
	}
	if s, seen := l.profiles[name]; seen {
		return s
	}
	l.profiles[name] = nil
	file, text, err := l.profileText(name)
	switch {
	case err != nil && isProfileFile(name):
		f.lack("%.80q %v", f.node.Text, err)
		return nil
	case err != nil:
		f.reject("%v", err)
		return nil
	case isProfileFile(name):
		if l.cfg.ProfileFiles == nil {
			l.cfg.ProfileFiles = map[string][]byte{}
		}
		l.cfg.ProfileFiles[name] = text
	}
	if tree, _ := l.parseYAML(file, text); tree.Root != nil {
		l.profiles[name] = l.open(tree.Root, "profile")
	}
	return l.profiles[name]
}

func isProfileFile(name string) bool { return strings.ContainsAny(name, `./\`) }

// withoutPath drops the file's name from an error whose message gives it already.
func withoutPath(err error) error {
	if inner := new(fs.PathError); errors.As(err, &inner) {
		return inner.Err
	}
	return err
}

// profileText returns a profile and what to call it in messages.
func (l *loader) profileText(name string) (file string, text []byte, err error) {
	if !isProfileFile(name) {
		file = "profiles/" + strings.ToLower(name) + ".yaml"
		text, err = shipped.ReadFile(file)
		if err != nil {
			return "", nil, fmt.Errorf("is not a built-in profile (%s) or a file name such as meter.yaml", strings.Join(Profiles(), ", "))
		}
		return file, text, nil
	}
	text, given := l.Profiles[name]
	if !given {
		text, err = l.ReadFile(l.abs(name))
		if err != nil {
			return "", nil, fmt.Errorf("cannot be read: %w", withoutPath(err))
		}
	}
	if !filepath.IsAbs(name) {
		name = filepath.Join(filepath.Dir(l.Path), name)
	}
	return name, text, nil
}
