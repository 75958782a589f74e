package site

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/site/cond"
)

// MaxFile bounds a site file or a profile, in bytes.
const MaxFile = 2 << 20

// maxProblems bounds the errors, and the warnings, reported for one site file.
const maxProblems = 100

// Source says where a site file comes from and what it may refer to.
type Source struct {
	// Path names the file in messages, and relative paths start at its folder.
	// Empty means "site.yaml".
	Path string
	// Env looks up ${VAR}. If it is nil, no variable is set.
	Env func(name string) (string, bool)
	// ReadFile fetches a profile file or a CA file by its absolute path. If it
	// is nil they come from the local disk, so a server that parses other
	// people's site files must set it.
	ReadFile func(path string) ([]byte, error)
	// SecretsOptional makes an unset variable in a password or PIN a warning,
	// and leaves that secret empty.
	SecretsOptional bool
	// Secrets are put in wherever the file says Redacted.
	Secrets Secrets
	// Profiles holds profile files by the name that the site file gives them.
	// They are used ahead of ReadFile.
	Profiles map[string][]byte
	// Detached is for checking a file away from its gateway. Nothing comes from
	// the local disk, and secrets that are not in the text are left empty.
	// Relative paths start at "/" unless Path is absolute.
	Detached bool
}

// ErrUnavailable matches the Problems of a Detached parse if all of them are
// profile files and variables that it was not given. The file may be right.
var ErrUnavailable = errors.New("only the gateway has it")

// maxUnavailable keeps such problems from crowding out real mistakes.
const maxUnavailable = 20

// Entry is an item of a list such as alarms, or a device. Name is empty if it has none.
type Entry struct{ Kind, Name string }

// Problem is one mistake in a site file or a profile.
type Problem struct {
	File  string
	Line  int
	Cause string // the whole message, which opens with the place
	// Entry is the list item that has the mistake, if any. Key is its key, or
	// "block.key" inside a block of it, and Detail is Cause without those two.
	Entry       Entry
	Key, Detail string
	unavailable bool
}

func (p Problem) String() string { return fmt.Sprintf("%s:%d: %s", p.File, p.Line, p.Cause) }

// Problems is the error that Parse returns: every mistake found, one to a line.
type Problems []Problem

func (ps Problems) Error() string { return strings.Join(ps.lines(), "\n") }

// Is lets errors.Is find ErrUnavailable.
func (ps Problems) Is(target error) bool {
	return target == ErrUnavailable && !slices.ContainsFunc(ps, func(p Problem) bool { return !p.unavailable })
}

func (ps Problems) lines() []string {
	var lines []string
	for _, p := range ps {
		lines = append(lines, p.String())
	}
	return lines
}

func (ps Problems) sorted() Problems {
	slices.SortStableFunc(ps, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
	return ps
}

func (ps *Problems) add(p Problem) {
	switch {
	case len(*ps) > maxProblems || slices.Contains(*ps, p):
		return
	case len(*ps) == maxProblems:
		p.Cause = fmt.Sprintf("only the first %d problems are listed", maxProblems)
	}
	*ps = append(*ps, p)
}

// LoadWith reads and checks a site file. Here a nil Env means the environment.
func LoadWith(src Source) (*Config, error) {
	text, err := textfile.ReadFile(src.Path, MaxFile)
	if err != nil {
		return nil, err
	}
	if src.Env == nil {
		src.Env = os.LookupEnv
	}
	return Parse(text, src)
}

// Parse checks the text of a site file. Mistakes in it come back as Problems,
// which never quote a password or the value of a variable.
func Parse(text []byte, src Source) (*Config, error) {
	src.Path = cmp.Or(src.Path, "site.yaml")
	if src.Env == nil {
		src.Env = func(string) (string, bool) { return "", false }
	}
	if src.ReadFile == nil && src.Detached {
		src.ReadFile = func(string) ([]byte, error) { return nil, ErrUnavailable }
	} else if src.ReadFile == nil {
		src.ReadFile = func(path string) ([]byte, error) { return textfile.ReadFile(path, MaxFile) }
	}
	dir := filepath.Dir(src.Path)
	if src.Detached && !filepath.IsAbs(dir) {
		dir = filepath.Join("/", dir)
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, fmt.Errorf("find the folder of %s: %w", src.Path, err)
	}
	l := &loader{
		Source: src, dir: dir, taken: map[[2]string]*yaml.Node{},
		points: map[string]Point{}, profiles: map[string]*section{}, silentWhen: map[string]field{},
		histories: map[cond.History]bool{},
	}
	if tree, _ := l.parseYAML(src.Path, text); tree.Root != nil {
		l.site(l.open(tree.Root, ""))
	}
	if len(l.problems) > 0 {
		return nil, l.problems.sorted()
	}
	l.cfg.Warnings = l.warnings.sorted().lines()
	return &l.cfg, nil
}

// loader holds what is known part way through one site file.
type loader struct {
	Source
	dir                string
	cfg                Config
	problems, warnings Problems
	parser             yaml.Parser // bounds all the files together

	taken         map[[2]string]*yaml.Node // where each {kind, name} was first used
	points        map[string]Point         // by "device.point"
	pointCount    int
	unknownPoints int
	wording       int                 // bytes of labels and state names so far
	incomplete    bool                // a device lost points to a mistake, so unknown names prove nothing
	profiles      map[string]*section // nil for one that could not be read
	silentWhen    map[string]field    // by device, until all points are known
	histories     map[cond.History]bool
	unavailable   int
}

func (l *loader) abs(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(l.dir, path)
}
