package store

import (
	"context"
	"crypto/rand"
	"slices"
)

// SQLite reads about a million rows a second, and a year of a large fleet has
// hundreds of millions. So older facts and counts are also kept in digests of
// many each. Late data deletes the digests that it bears on, in its own
// transaction; readers take what no digest holds from the rows themselves.
const (
	digestFacts = iota
	digestEnergy
)

const (
	// digestFormat is the first byte of a digest's data.
	digestFormat = 1
	// lateAfter is the age from which arriving data may outdate a digest.
	lateAfter = 60 * minute
	// settledAfter is the least age of all that a digest depends on.
	settledAfter = 2 * lateAfter
	// digestsAtOnce is how many owners' digests share a commit.
	digestsAtOnce = 50
)

type digest struct {
	from, to, depends int64
	zone              string
	data              []byte
}

// outdate notes that an owner has new data from time t.
func (w *writer) outdate(kind int, owner, t int64) {
	if t < w.now-lateAfter {
		w.exec(`DELETE FROM digests WHERE kind = $1 AND owner = $2 AND depends > $3`, kind, owner, t)
	}
}

// openDigest gives nil for one that is damaged, which loses nothing.
func openDigest(stored []byte, owner, from int64) []byte {
	data, err := unseal(stored, owner, from)
	if err != nil || len(data) == 0 || data[0] != digestFormat {
		return nil
	}
	return data
}

// lastDigest is an owner's newest, or the zero digest if that is missing or damaged.
func (t *tx) lastDigest(kind int, owner int64) (d digest) {
	t.query(`SELECT from_t, to_t, zone, data FROM digests WHERE kind = $1 AND owner = $2 AND from_t >= 0 ORDER BY from_t DESC LIMIT 1`,
		kind, owner).one(&d.from, &d.to, &d.zone, &d.data)
	d.data = openDigest(d.data, owner, d.from)
	if d.data == nil {
		return digest{}
	}
	return d
}

// digests visits the start and content of an owner's digests that overlap a
// range, and returns where the last one ends: `from` if there is none. It stops
// short of one that is damaged.
func (t *tx) digests(kind int, owner, from, to int64, visit func(start int64, content []byte) bool) int64 {
	var (
		start, next int64
		data        []byte
	)
	end := from
	for range t.query(`SELECT from_t, to_t, data FROM digests WHERE kind = $1 AND owner = $2 AND from_t >= 0 AND from_t < $4 AND to_t > $3
		ORDER BY from_t`, kind, owner, from, to).rows(&start, &next, &data) {
		content := openDigest(data, owner, start)
		if content == nil || !visit(start, content[1:]) {
			break
		}
		end = next
	}
	return end
}

// buildDigests stores what build makes for each owner, in place of its digests
// from that time on. Building holds up no writer. Instead a claim is filed
// first, as a digest that depends on all before `settled`, and the result is
// dropped if late data has deleted the claim meanwhile.
func (s *Store) buildDigests(ctx context.Context, kind int, owners []int64, settled int64, build func(t *tx, owner int64) []digest) error {
	for batch := range slices.Chunk(owners, digestsAtOnce) {
		claim := []byte(rand.Text())
		built := make([][]digest, len(batch))
		err := s.update(ctx, func(t *tx) {
			for _, owner := range batch {
				t.exec(`INSERT INTO digests (kind, owner, from_t, to_t, depends, zone, data) VALUES ($1, $2, -1, 0, $3, '', $4)
					ON CONFLICT (kind, owner, from_t) DO UPDATE SET depends = $3, data = $4`, kind, owner, settled, claim)
			}
		})
		if err == nil {
			err = s.view(ctx, func(t *tx) {
				for i, owner := range batch {
					built[i] = build(t, owner)
				}
			})
		}
		if err == nil {
			err = s.update(ctx, func(t *tx) {
				for i, owner := range batch {
					t.saveDigests(kind, owner, claim, built[i])
				}
			})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *tx) saveDigests(kind int, owner int64, claim []byte, digests []digest) {
	if t.exec(`DELETE FROM digests WHERE kind = $1 AND owner = $2 AND from_t = -1 AND data = $3`, kind, owner, claim) == 0 || len(digests) == 0 {
		return
	}
	t.exec(`DELETE FROM digests WHERE kind = $1 AND owner = $2 AND to_t > $3`, kind, owner, digests[0].from)
	for _, d := range digests {
		t.exec(`INSERT INTO digests (kind, owner, from_t, to_t, depends, zone, data) VALUES ($1, $2, $3, $4, $5, $6, $7)`,
			kind, owner, d.from, d.to, d.depends, d.zone, seal(d.data, owner, d.from))
	}
}
