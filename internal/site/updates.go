package site

import (
	"os"
	"path/filepath"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/update"
)

const (
	maxUpdateKeys = 16
	defaultTrial  = 10 * time.Minute
)

// Updates says whose updates a gateway takes. Only the site file's own count.
type Updates struct {
	Keys  []update.Key
	Trial time.Duration // how long a new version has to reach the cloud
}

func readUpdates(s *section) *Updates {
	if s == nil {
		return nil
	}
	defer s.done()
	u := &Updates{Trial: s.get("trial").duration(defaultTrial, 30*time.Second, 24*time.Hour)}
	for _, f := range s.need("keys").list(maxUpdateKeys) {
		if text, ok := f.scalar(); ok {
			key, err := update.ParseKey(text)
			if err != nil {
				f.fail("%v", err)
			}
			u.Keys = append(u.Keys, key)
		}
	}
	return u
}

func (l *loader) dataFolder(s *section) string {
	return l.abs(s.get("data").text("data", yaml.MaxScalar))
}

// DataFolder reads nothing but the data folder's path from a site file, whose
// other keys may be for a newer gateway than this one.
func DataFolder(path string) (string, error) {
	text, err := textfile.ReadFile(path, MaxFile)
	if err != nil {
		return "", err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return "", err
	}
	l := &loader{Source: Source{Path: path, Env: os.LookupEnv}, dir: dir}
	var data string
	if tree, _ := l.parseYAML(path, text); tree.Root != nil {
		data = l.dataFolder(l.open(tree.Root, ""))
	}
	if len(l.problems) > 0 {
		return "", l.problems.sorted()
	}
	return data, nil
}
