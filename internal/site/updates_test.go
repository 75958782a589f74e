package site

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestDataFolderIsFoundAmongKeysOfALaterVersion(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "site.yaml")
	t.Setenv("FOLDER", "kept")
	for text, want := range map[string]string{"site: a\nlater: {x: 1}\n": "data", "later: 1\nData: ${FOLDER}\n": "kept", "data: [": ""} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := DataFolder(path); (err != nil) != (want == "") || err == nil && got != filepath.Join(dir, want) {
			t.Errorf("%q: %q, %v", text, got, err)
		}
	}
}

func TestWrongUpdateKeyIsNotQuoted(t *testing.T) {
	_, err := Parse([]byte("site: a\nupdates:\n  keys: [MC4CAQAwBQYDK2Vw]\n"), Source{})
	if err == nil || !strings.Contains(err.Error(), "site.yaml:3: updates: keys: a public key is") || strings.Contains(err.Error(), "MC4") {
		t.Error(err)
	}
}
