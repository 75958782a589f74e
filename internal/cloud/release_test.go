package cloud_test

import (
	"compress/gzip"
	"database/sql"
	"encoding/json"
	"fmt"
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

const releasedOrders = `
	INSERT INTO rollouts VALUES (1, 9, 'ann', '', 'hills', 0);
	INSERT INTO rollout_sites VALUES (1, 5, 0, 'skipped', 'it has no such alarm');
	INSERT INTO update_offers VALUES (5, 'a', 1, '9.0.0', 1, 0, 'rejected', 'no room', 'ann', 20);
	INSERT INTO audit (t, who, action, status, site, detail) VALUES
		(9, 'ann', 'POST /rollouts', 201, '', 'roll-out 1 to hills '),
		(10, 'ann', 'POST /updates/1/offer', 200, '', 'tag hills: 1 offered 9.0.0 for linux/arm64')`

func TestTheReleasedAuditLogGainsItsOutcomesAndSites(t *testing.T) {
	t.Parallel()
	r := start(t, func(o *cloud.Options) {
		path := filepath.Join(o.Data, store.FileName)
		if err := gunzip("testdata/release/13.db.gz", path); err != nil {
			t.Fatal(err)
		}
		db, err := sql.Open("sqlite", path)
		if err != nil {
			t.Fatal(err)
		}
		defer db.Close()
		// The sample has no roll-out and no offer to a tag. These are in the release's words.
		if _, err := db.Exec(releasedOrders); err != nil {
			t.Fatal(err)
		}
		if o.Database == "" {
			return
		}
		if _, err := store.Move(t.Context(), o.Data, testpeer.Database(t, o.Data)); err != nil {
			t.Fatal(err)
		}
	})
	for site, wanted := range map[string][]string{
		"grid":    {"POST /sites/grid/outputs/siren done"},
		"pump-01": {"POST /sites/pump-01/revisions applied", "POST /updates/1/offer ordered"},
		"well13":  {"POST /updates/1/offer ordered"},
		"hydro":   {"POST /rollouts skipped", "POST /updates/1/offer rejected"},
	} {
		var log struct {
			Actions []struct{ Action, Outcome string }
		}
		r.Get("/audit?site="+site, &log)
		for _, want := range wanted {
			if !strings.Contains(fmt.Sprint(log), want) {
				t.Errorf("%s lacks %s: %v", site, want, log)
			}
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
