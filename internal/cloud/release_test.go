package cloud_test

import (
	"compress/gzip"
	"encoding/json"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// Each N.db.gz is a database of format N as the cloud of that time left it,
// and N.json is what that cloud answered. Neither is ever regenerated.
func TestStoredDatabasesOpenWhole(t *testing.T) {
	samples, _ := filepath.Glob("testdata/release/*.db.gz")
	if len(samples) == 0 {
		t.Fatal("no samples")
	}
	for _, sample := range samples {
		r := start(t, func(o *cloud.Options) {
			if err := gunzip(sample, filepath.Join(o.Data, store.FileName)); err != nil {
				t.Fatal(err)
			}
			if o.Database == "" {
				return
			}
			if _, err := store.Move(t.Context(), o.Data, testpeer.Database(t, o.Data)); err != nil {
				t.Fatal(err)
			}
		})
		text, err := os.ReadFile(strings.Replace(sample, ".db.gz", ".json", 1))
		r.check(err)
		var answers map[string]any
		r.check(json.Unmarshal(text, &answers))
		for route, want := range answers {
			var got any
			r.Get(route, &got)
			if !holds(got, want) {
				t.Errorf("%s, %s:\n got %v\nwant %v", sample, route, got, want)
			}
		}
		r.answers("POST", "/session", `{"name": "sample", "password": "a sample password"}`, 200, `"scope":null,"may_switch":true`)
		if _, tokens := r.Do("GET", "/tokens", ""); strings.Count(tokens, `"scope":null,"may_switch":true`) != strings.Count(tokens, `"id"`) {
			t.Errorf("%s: a token has lost access: %s", sample, tokens)
		}
	}
}

func gunzip(from, to string) error {
	f, err := os.Open(from)
	if err != nil {
		return err
	}
	defer f.Close()
	z, err := gzip.NewReader(f)
	if err != nil {
		return err
	}
	data, err := io.ReadAll(z)
	if err != nil {
		return err
	}
	return os.WriteFile(to, data, 0o600)
}

// holds reports whether got says all that want does. It may have more keys.
func holds(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, _ := got.(map[string]any)
		for key, value := range want {
			if !holds(object[key], value) {
				return false
			}
		}
		return object != nil
	case []any:
		list, ok := got.([]any)
		return ok && slices.EqualFunc(list, want, holds)
	case float64:
		number, ok := got.(float64)
		return ok && math.Abs(number-want) <= 1e-9*math.Abs(want)
	}
	return got == want
}
