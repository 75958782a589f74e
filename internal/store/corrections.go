package store

import (
	"context"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
)

func (t *tx) assetID(a Ref) (id int64) {
	if !t.query(`SELECT a.id FROM sites s JOIN assets a ON a.site = s.id WHERE s.name = $1 AND a.name = $2`, a.Site, a.Name).one(&id) {
		t.fail(assetMissing(a))
	}
	return id
}

// AddCorrection stores c and returns it with its ID.
func (s *Store) AddCorrection(ctx context.Context, c record.Correction) (record.Correction, error) {
	err := s.update(ctx, func(t *tx) {
		asset, standing := t.assetID(Ref{c.Site, c.Asset}), 0
		t.query(`SELECT COUNT(*) FROM corrections WHERE asset = $1 AND withdrawn = 0`, asset).one(&standing)
		if standing >= record.MaxCorrections {
			t.fail(conflict("%s already has %d corrections; withdraw some first", c.Asset, record.MaxCorrections))
		}
		t.query(`INSERT INTO corrections (asset, kind, from_t, to_t, state, cause, derating, reason, author, created)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) RETURNING id`,
			asset, c.Kind, c.From, c.To, string(c.State), c.Cause, c.Derating, c.Reason, c.Author, c.Created).one(&c.ID)
	})
	return c, err
}

// WithdrawCorrection ends the effect of a correction, and keeps it on record.
func (s *Store) WithdrawCorrection(ctx context.Context, id int64, by string, now int64) (withdrawn record.Correction, err error) {
	err = s.update(ctx, func(t *tx) {
		changed := t.exec(`UPDATE corrections SET withdrawn = $2, withdrawn_by = $3 WHERE id = $1 AND withdrawn = 0`, id, now, by)
		t.corrections(`c.id = $1`, id, func(c record.Correction) bool {
			withdrawn = c
			return false
		})
		if withdrawn.ID == 0 {
			t.fail(fmt.Errorf("correction %d %w", id, ErrNotFound))
		} else if changed == 0 {
			t.fail(conflict("%s has already withdrawn correction %d", withdrawn.WithdrawnBy, id))
		}
	})
	return withdrawn, err
}

// Corrections visits those with an ID under `below`, withdrawn ones too, newest
// first, until visit returns false.
func (s *Store) Corrections(ctx context.Context, below int64, visit func(record.Correction) bool) error {
	return s.view(ctx, func(t *tx) { t.corrections(`c.id < $1`, below, visit) })
}

// CorrectionsOf gives the corrections of some assets, by ID.
func (s *Store) CorrectionsOf(ctx context.Context, assets []Ref) (map[int64]record.Correction, error) {
	all := map[int64]record.Correction{}
	return all, s.view(ctx, func(t *tx) {
		for _, a := range assets {
			t.corrections(`c.asset = $1`, t.assetID(a), func(c record.Correction) bool {
				all[c.ID] = c
				return true
			})
		}
	})
}

func (t *tx) corrections(where string, arg int64, visit func(record.Correction) bool) {
	var c record.Correction
	for range t.query(`SELECT c.id, s.name, a.name, c.kind, c.from_t, c.to_t, c.state, c.cause, c.derating, c.reason, c.author, c.created,
		c.withdrawn, c.withdrawn_by FROM corrections c JOIN assets a ON a.id = c.asset JOIN sites s ON s.id = a.site WHERE `+where+` ORDER BY c.id DESC`, arg).
		someRows(&c.ID, &c.Site, &c.Asset, &c.Kind, &c.From, &c.To, &c.State, &c.Cause, &c.Derating, &c.Reason, &c.Author, &c.Created, &c.Withdrawn, &c.WithdrawnBy) {
		if !visit(c) {
			return
		}
	}
}

func (t *tx) standingCorrections(asset int64) (all []indices.Correction) {
	var c indices.Correction
	for range t.query(`SELECT id, kind, from_t, to_t, state, cause, derating FROM corrections WHERE asset = $1 AND withdrawn = 0 ORDER BY id`, asset).
		rows(&c.ID, &c.Kind, &c.From, &c.To, &c.State, &c.Cause, &c.Derating) {
		all = append(all, c)
	}
	return all
}

// Causes lists up to limit root causes of corrections and imports that stand,
// the most used first.
func (s *Store) Causes(ctx context.Context, scope auth.Scope, limit int) (causes []string, err error) {
	c := &clause{text: `cause <> ''`, args: []any{limit}}
	c.among("(SELECT site FROM assets WHERE id = used.asset)", scope)
	err = s.view(ctx, func(t *tx) {
		var cause string
		for range t.query(`SELECT cause FROM (SELECT cause, asset FROM corrections WHERE withdrawn = 0 UNION ALL SELECT cause, asset FROM logged) used
			WHERE `+c.text+` GROUP BY cause ORDER BY COUNT(*) DESC, cause LIMIT $1`, c.args...).rows(&cause) {
			causes = append(causes, cause)
		}
	})
	return causes, err
}

// SetAssetProperties stores a change, and returns all the asset's properties.
func (s *Store) SetAssetProperties(ctx context.Context, a Ref, c record.PropertyChange, publish Publish) (p record.Properties, err error) {
	set := func(t *tx) {
		t.query(`UPDATE assets SET capacity = COALESCE($2, capacity), customers = COALESCE($3, customers), kind = COALESCE($4, kind) WHERE id = $1
			RETURNING capacity, customers`, t.assetID(a), c.Capacity, c.Customers, c.Kind).one(&p.Capacity, &p.Customers)
	}
	if c.Kind == nil {
		err = s.update(ctx, set)
		return p, err
	}
	err = s.changeAssets(ctx, publish, func(t *tx) []string {
		set(t)
		return []string{a.Site}
	})
	return p, err
}

// AssetProperties gives the properties of every asset that has any.
func (s *Store) AssetProperties(ctx context.Context) (map[Ref]record.Properties, error) {
	all := map[Ref]record.Properties{}
	return all, s.view(ctx, func(t *tx) {
		var (
			a Ref
			p record.Properties
		)
		for range t.query(`SELECT s.name, a.name, a.capacity, a.customers FROM assets a JOIN sites s ON s.id = a.site
			WHERE a.capacity > 0 OR a.customers > 0`).rows(&a.Site, &a.Name, &p.Capacity, &p.Customers) {
			all[a] = p
		}
	})
}
