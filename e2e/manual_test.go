package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	codeBlock    = regexp.MustCompile("(?s)```.*?```")
	markdownLink = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading      = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor  = regexp.MustCompile(`[^\pL\pN_ -]`)
)

// prose is a page without its blocks of code.
func prose(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return codeBlock.ReplaceAllString(string(text), "")
}

func hasAnchor(page, anchor string) bool {
	for _, h := range heading.FindAllStringSubmatch(page, -1) {
		if anchor == strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") {
			return true
		}
	}
	return false
}

func TestTheManualsLinksResolveAndReachEveryFile(t *testing.T) {
	reached := map[string]bool{"../README.md": true}
	for pages := []string{"../README.md"}; len(pages) > 0; pages = pages[1:] {
		for _, link := range markdownLink.FindAllStringSubmatch(prose(t, pages[0]), -1) {
			if strings.Contains(link[1], "://") {
				continue
			}
			file, anchor, _ := strings.Cut(link[1], "#")
			target := pages[0]
			if file != "" {
				target = filepath.Join(filepath.Dir(target), file)
			}
			if _, err := os.Stat(target); err != nil || anchor != "" && !hasAnchor(prose(t, target), anchor) {
				t.Errorf("%s: the link to %s leads nowhere", pages[0], link[1])
			} else if !reached[target] && strings.HasSuffix(target, ".md") {
				pages = append(pages, target)
			}
			reached[target] = true
		}
	}
	err := filepath.WalkDir("../docs", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !reached[path] {
			t.Errorf("no link from the README leads to %s", path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheArchitecturePageNamesEveryPackage(t *testing.T) {
	page := prose(t, "../docs/architecture.md")
	folders, err := os.ReadDir("../internal")
	if err != nil {
		t.Fatal(err)
	}
	for _, folder := range folders {
		if !strings.Contains(page, "| `"+folder.Name()+"` |") {
			t.Errorf("its table lacks internal/%s", folder.Name())
		}
	}
	for _, name := range regexp.MustCompile("`([a-z0-9/]+)`").FindAllStringSubmatch(page, -1) {
		_, notInternal := os.Stat("../internal/" + name[1])
		if _, notAtRoot := os.Stat("../" + name[1]); notInternal != nil && notAtRoot != nil {
			t.Errorf("it names %s, which does not exist", name[1])
		}
	}
}
