package store

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/update"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// maxUpdates bounds the files that are kept.
const maxUpdates = 100

func updateMissing(id int64) error { return fmt.Errorf("update %d %w", id, ErrNotFound) }

func (t *tx) updates(tail string, args ...any) []change.Update {
	var (
		found   = []change.Update{}
		u       change.Update
		created int64
	)
	for range t.query(`SELECT id, head, created, author FROM updates WHERE whole = 1 `+tail, args...).rows(&u.ID, &u.Head, &created, &u.Author) {
		h, err := update.ReadHead(bytes.NewReader(u.Head))
		if err != nil {
			t.fail(fmt.Errorf("update %d: %w", u.ID, err))
			break
		}
		u.Release, u.Size, u.Packed, u.SHA256, u.Key, u.Head = h.Release, h.Size, h.Packed, h.SHA256, h.Key.String(), h.Raw
		u.Created = time.UnixMilli(created).UTC()
		found = append(found, u)
	}
	return found
}

func (t *tx) updateFile(id int64) change.Update {
	if found := t.updates(`AND id = $1`, id); len(found) > 0 {
		return found[0]
	}
	t.fail(updateMissing(id))
	return change.Update{}
}

// Updates lists the files, newest first.
func (s *Store) Updates(ctx context.Context) (list []change.Update, err error) {
	err = s.view(ctx, func(t *tx) { list = t.updates(`ORDER BY id DESC`) })
	return list, err
}

// AddUpdate stores a file, a transaction for each block that fill puts, so that
// the sites' records never wait long. It is listed only if fill returns nil.
// Calls must not overlap: each deletes what an unfinished one left.
func (s *Store) AddUpdate(ctx context.Context, head []byte, author string, fill func(put func(start int64, block []byte) error) error) (u change.Update, err error) {
	var id int64
	if err := s.update(ctx, func(t *tx) {
		t.dropUnfinishedUpdates()
		var count int
		if t.query(`SELECT id FROM updates WHERE head = $1`, head).one(&id) {
			t.fail(conflict("this file is already stored, as update %d", id))
		} else {
			t.query(`SELECT COUNT(*) FROM updates`).one(&count)
			if count >= maxUpdates {
				t.fail(conflict("there are %d update files already; delete some", count))
			}
		}
		t.query(`INSERT INTO updates (head, created, author, whole) VALUES ($1, $2, $3, 0) RETURNING id`, head, time.Now().UnixMilli(), author).one(&id)
	}); err != nil {
		return u, err
	}
	if err := fill(func(start int64, block []byte) error {
		return s.update(ctx, func(t *tx) {
			for at := 0; at < len(block); at += wire.MaxUpdatePiece {
				t.exec(`INSERT INTO update_pieces (file, start, data) VALUES ($1, $2, $3)`, id, start+int64(at), block[at:min(at+wire.MaxUpdatePiece, len(block))])
			}
		})
	}); err != nil {
		_ = s.update(context.WithoutCancel(ctx), (*tx).dropUnfinishedUpdates) // else the next call does
		return u, err
	}
	err = s.update(ctx, func(t *tx) {
		t.exec(`UPDATE updates SET whole = 1 WHERE id = $1`, id)
		u = t.updateFile(id)
	})
	return u, err
}

func (t *tx) dropUnfinishedUpdates() {
	t.exec(`DELETE FROM update_pieces WHERE file IN (SELECT id FROM updates WHERE whole = 0)`)
	t.exec(`DELETE FROM updates WHERE whole = 0`)
}

// DeleteUpdate also cancels the offers of it that have no outcome yet.
func (s *Store) DeleteUpdate(ctx context.Context, id int64) (u change.Update, err error) {
	err = s.update(ctx, func(t *tx) {
		u = t.updateFile(id)
		t.exec(`UPDATE update_offers SET status = $2, changed = $3,
			reason = CASE WHEN `+offerIsFetching+` THEN 'the file was deleted' ELSE 'the file was deleted too late to stop the trial' END
			WHERE file = $1 AND `+offerIsOpen, id, change.OfferCancelled, time.Now().UnixMilli())
		t.exec(`DELETE FROM update_pieces WHERE file = $1`, id)
		t.exec(`DELETE FROM updates WHERE id = $1`, id)
	})
	return u, err
}

// UpdatePiece reads up to length bytes, at most wire.MaxUpdatePiece, of what follows a head.
func (s *Store) UpdatePiece(ctx context.Context, id, at int64, length int) (data []byte, err error) {
	first := at - at%wire.MaxUpdatePiece
	err = s.view(ctx, func(t *tx) {
		var piece []byte
		for range t.query(`SELECT data FROM update_pieces WHERE file = $1 AND start >= $2 AND start < $3 ORDER BY start`, id, first, at+int64(length)).rows(&piece) {
			data = append(data, piece...)
		}
	})
	if err == nil && int64(len(data)) <= at-first {
		err = updateMissing(id)
	}
	if err != nil {
		return nil, err
	}
	data = data[at-first:]
	return data[:min(length, len(data))], nil
}
