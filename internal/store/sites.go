package store

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/forewarn-ews/forewarn/internal/fleet/label"
	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// newSecret makes 130 random bits of letters and digits. With that many a
// plain hash is safe to store, and quick enough for a fleet reconnecting at once.
func newSecret() (secret string, hash []byte) {
	secret = rand.Text()
	return secret, hashSecret(secret)
}

func hashSecret(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

func siteMissing(site string) error { return fmt.Errorf("site %.80q %w", site, ErrNotFound) }

// AddSite registers a site and returns its password. Its id must differ from
// every other in more than letter case.
func (s *Store) AddSite(ctx context.Context, site string) (string, error) {
	password, hash := newSecret()
	return password, s.update(ctx, func(t *tx) {
		var other string
		switch t.query(`SELECT name FROM sites WHERE lower(name) = lower($1)`, site).one(&other); other {
		case "":
			t.admissionsChanged()
			t.exec(`INSERT INTO sites (name, password_hash, created) VALUES ($1, $2, $3)`, site, hash, time.Now().UnixMilli())
		case site:
			t.fail(fmt.Errorf("site %q %w", site, ErrExists))
		default:
			t.fail(fmt.Errorf("site %q %w, and the id %q differs from it only in letter case", other, ErrExists, site))
		}
	})
}

// NewSitePassword replaces a site's password, and reinstates it if it was revoked or retired.
func (s *Store) NewSitePassword(ctx context.Context, site string) (string, error) {
	password, hash := newSecret()
	return password, s.update(ctx, func(t *tx) {
		t.admissionsChanged()
		// Its template may have changed meanwhile.
		t.exec(`UPDATE template_sites SET due = TRUE WHERE site = (SELECT id FROM sites WHERE name = $1 AND revoked <> 0)`, site)
		if t.exec(`UPDATE sites SET password_hash = $2, revoked = 0, retired = 0 WHERE name = $1`, site, hash) == 0 {
			t.fail(siteMissing(site))
		}
	})
}

// CheckSitePassword reports whether the site exists and has that password.
func (s *Store) CheckSitePassword(ctx context.Context, site, password string) (bool, error) {
	var hash []byte
	err := s.view(ctx, func(t *tx) { t.query(`SELECT password_hash FROM sites WHERE name = $1`, site).one(&hash) })
	return subtle.ConstantTimeCompare(hash, hashSecret(password)) == 1, err
}

// SetLabels stores those of each site's labels that are set, all or none.
func (s *Store) SetLabels(ctx context.Context, bySite map[string]label.Labels) error {
	return s.update(ctx, func(t *tx) {
		for site, l := range bySite {
			if t.exec(`UPDATE sites SET label = COALESCE($2, label), tags = COALESCE($3, tags), timezone = COALESCE($4, timezone),
				place = COALESCE($5, place), details = COALESCE($6, details) WHERE name = $1`,
				site, l.Name, jsonOrNull(t, l.Tags), l.Timezone, jsonOrNull(t, l.Place), jsonOrNull(t, l.Details)) == 0 {
				t.fail(siteMissing(site))
			}
		}
	})
}

func jsonOrNull[T any](t *tx, v *T) *string {
	if v == nil {
		return nil
	}
	return new(t.toJSON(v))
}

func (t *tx) toJSON(v any) string {
	b, err := json.Marshal(v)
	t.fail(err)
	return string(b)
}

// fromJSON leaves v alone if text is NULL.
func (t *tx) fromJSON(text *string, v any) {
	if text != nil {
		t.fail(json.Unmarshal([]byte(*text), v))
	}
}

// Reading is a value with its time.
type Reading struct {
	T int64
	reading.Value
}

// Site is all that the live view of a site starts from.
type Site struct {
	ID      string
	Labels  label.Labels
	Heard   int64 // when its last batch was stored; 0 if never
	Revoked int64 // when; 0 if it is not
	Retired int64 // likewise
	Status  *present.Site
	Latest  map[string]Reading
}

// loadersAtOnce is half of the connections for reading.
const loadersAtOnce = 4

// Sites loads every site.
func (s *Store) Sites(ctx context.Context, now time.Time) ([]Site, error) {
	var sites []Site
	err := s.view(ctx, func(t *tx) {
		var (
			site                 Site
			tags, place, details *string
		)
		for range t.query(`SELECT name, label, timezone, tags, place, details, revoked, retired FROM sites ORDER BY name`).
			rows(&site.ID, &site.Labels.Name, &site.Labels.Timezone, &tags, &place, &details, &site.Revoked, &site.Retired) {
			site.Labels.Tags, site.Labels.Place, site.Labels.Details = nil, nil, nil
			unlessDamaged(tags, &site.Labels.Tags)
			unlessDamaged(place, &site.Labels.Place)
			unlessDamaged(details, &site.Labels.Details)
			sites = append(sites, site)
		}
	})
	// Each site takes several queries, which on PostgreSQL are round trips.
	var loaders errgroup.Group
	for part := range slices.Chunk(sites, len(sites)/loadersAtOnce+1) {
		loaders.Go(func() error {
			return s.view(ctx, func(t *tx) {
				for i := range part {
					state := loadSite(t, part[i].ID)
					part[i].Heard, part[i].Status = state.heard, state.status()
					part[i].Latest = latestReadings(t, state.id, now.UnixMilli())
				}
			})
		})
	}
	return sites, errors.Join(err, loaders.Wait())
}

// latestReadings starts from each point's newest compacted reading, then
// reads scans, newest first, for as long as one could be newer.
func latestReadings(t *tx, site, now int64) map[string]Reading {
	var (
		latest = map[string]Reading{}
		names  = map[int64]string{}
		id     int64
		name   string
		r      Reading
	)
	for range t.query(`SELECT id, name, last_t, last_value, last_quality FROM points WHERE site = $1`, site).rows(&id, &name, &r.T, &r.V, &r.Quality) {
		names[id], latest[name] = name, r
	}
	var (
		last int64
		data []byte
	)
	for range t.query(`SELECT last_t, data FROM scans WHERE site = $1 ORDER BY last_t DESC, ordinal DESC`, site).someRows(&last, &data) {
		behind := false
		for _, r := range latest {
			behind = behind || r.T < last
		}
		if !behind {
			break
		}
		_ = readBlock(data, anyPoint, func(point int64, run series) { // compaction sets a damaged one aside
			if r, ok := run.newest(now); ok && r.T > latest[names[point]].T {
				latest[names[point]] = r
			}
		})
	}
	for name, r := range latest {
		if r.T == 0 {
			delete(latest, name)
		}
	}
	return latest
}
