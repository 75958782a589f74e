package store

import (
	"slices"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/fleet/present"
)

// Every message of scans needs these statements. SQLite runs each once for a
// row. PostgreSQL, where each costs a round trip, takes a column as an array.
const (
	intoScans   = `INSERT INTO scans (site, last_t, ordinal, first_t, data) `
	intoCounts  = `INSERT INTO counts (point, quarter, first_t, first_value, last_t, last_value) `
	intoStreams = `INSERT INTO streams (site, name, acked, ordinal, newest_record, heard) `

	widenCount = ` ON CONFLICT (point, quarter) DO UPDATE SET
		first_value = CASE WHEN excluded.first_t < counts.first_t THEN excluded.first_value ELSE counts.first_value END,
		first_t = CASE WHEN excluded.first_t < counts.first_t THEN excluded.first_t ELSE counts.first_t END,
		last_value = CASE WHEN excluded.last_t >= counts.last_t THEN excluded.last_value ELSE counts.last_value END,
		last_t = CASE WHEN excluded.last_t >= counts.last_t THEN excluded.last_t ELSE counts.last_t END`
	moveMark = ` ON CONFLICT (site, name) DO UPDATE SET
		acked = excluded.acked, ordinal = excluded.ordinal, newest_record = excluded.newest_record, heard = excluded.heard`

	saveScan  = intoScans + `VALUES (?, ?, ?, ?, ?)`
	saveCount = intoCounts + `VALUES (?, ?, ?, ?, ?, ?)` + widenCount
	saveMark  = intoStreams + `VALUES (?, ?, ?, ?, ?, ?)` + moveMark

	saveScans  = intoScans + `SELECT * FROM unnest($1::BIGINT[], $2::BIGINT[], $3::BIGINT[], $4::BIGINT[], $5::BYTEA[])`
	saveCounts = intoCounts + `SELECT * FROM unnest($1::BIGINT[], $2::BIGINT[], $3::BIGINT[], $4::FLOAT8[], $5::BIGINT[], $6::FLOAT8[])` + widenCount
	saveMarks  = intoStreams + `SELECT * FROM unnest($1::BIGINT[], $2::TEXT[], $3::BIGINT[], $4::BIGINT[], $5::BIGINT[], $6::BIGINT[])` + moveMark
)

// round is what the batches of one Append leave to be written together at its end.
type round struct {
	quotas *quotas
	scans  []scanRow
	counts map[quarterKey]ends
	late   map[int64]int64    // by counter, the oldest reading that outdates a digest
	moved  map[streamKey]bool // true for a stream that has no row yet
}

type (
	scanRow struct {
		site, ordinal int64
		*block
	}
	quarterKey struct{ point, quarter int64 }
	ends       struct{ first, last Reading }
	streamKey  struct {
		site *siteState
		name string
	}
)

func newRound(q *quotas) *round {
	return &round{quotas: q, counts: map[quarterKey]ends{}, late: map[int64]int64{}, moved: map[streamKey]bool{}}
}

// joinedValues bounds a row that several batches share.
const joinedValues = 10_000

// add gives a block a row, or the last one's if it carries on from that.
func (r *round) add(site *siteState, b *block) {
	if len(r.scans) > 0 {
		last := r.scans[len(r.scans)-1]
		if last.site == site.id && last.layout.ID == b.layout.ID && (len(last.times)+len(b.times))*len(b.points) <= joinedValues {
			last.times, last.rows = append(last.times, b.times...), append(last.rows, b.rows...)
			return
		}
	}
	site.ordinal++
	r.scans = append(r.scans, scanRow{site.id, site.ordinal, b})
}

func (r *round) save(t *tx) {
	rows := make([][]any, 0, len(r.scans))
	for _, s := range r.scans {
		data := s.encode()
		r.quotas.count(s.site, len(data))
		rows = append(rows, []any{s.site, slices.Max(s.times), s.ordinal, slices.Min(s.times), data})
	}
	t.execAll(saveScan, saveScans, rows)

	rows = rows[:0]
	for k, e := range r.counts {
		rows = append(rows, []any{k.point, k.quarter, e.first.T, e.first.V, e.last.T, e.last.V})
	}
	t.execAll(saveCount, saveCounts, rows)

	rows = rows[:0]
	for point, oldest := range r.late {
		rows = append(rows, []any{int64(digestEnergy), point, oldest})
	}
	t.execAll(`DELETE FROM digests WHERE kind = ? AND owner = ? AND depends > ?`,
		`DELETE FROM digests d USING unnest($1::BIGINT[], $2::BIGINT[], $3::BIGINT[]) AS late (kind, owner, t)
			WHERE d.kind = late.kind AND d.owner = late.owner AND d.depends > late.t`, rows)

	rows = rows[:0]
	for k := range r.moved {
		k.site.ordinal++ // no two streams share one, so it orders them by last use
		rows = append(rows, []any{k.site.id, k.name, int64(k.site.acked[k.name]), k.site.ordinal, k.site.newest, k.site.heard})
	}
	t.execAll(saveMark, saveMarks, rows)

	for k, isNew := range r.moved {
		if isNew {
			t.exec(`UPDATE streams SET begun = heard WHERE site = $1 AND name = $2`, k.site.id, k.name)
			t.exec(`DELETE FROM streams WHERE site = $1 AND ordinal <
				(SELECT ordinal FROM streams WHERE site = $1 ORDER BY ordinal DESC LIMIT 1 OFFSET $2)`, k.site.id, maxStreams-1)
		}
	}
}

// execAll runs `one` for each row on SQLite, and on PostgreSQL `all` once, with
// an array for each column.
func (t *tx) execAll(one, all string, rows [][]any) {
	if !t.postgres {
		for _, row := range rows {
			t.exec(one, row...)
		}
		return
	}
	if len(rows) == 0 {
		return
	}
	columns := make([]any, len(rows[0]))
	for i := range columns {
		column := make([]any, len(rows))
		for j, row := range rows {
			column[j] = row[i]
		}
		columns[i] = column
	}
	t.exec(all, columns...)
}

// siteChange is a delivery that changed how its site stands, or may have.
type siteChange struct {
	*writer
	to     *Receipt
	unsure bool
}

// reportChanges reads how each site stands once, however many of its deliveries
// changed that, since a site may have thousands of active alarms.
func reportChanges(changes []siteChange) {
	statuses, alarms := map[*siteState]*present.Site{}, map[*siteState]*alarm.Standing{}
	for _, c := range slices.Backward(changes) { // the last has the newest version
		if c.changed || c.unsure {
			if statuses[c.site] == nil {
				statuses[c.site] = c.site.status()
			}
			c.to.Status = statuses[c.site]
		}
		switch {
		case c.life.version == 0 && !c.unsure:
			continue
		case alarms[c.site] != nil:
		case c.unsure:
			alarms[c.site] = c.siteAlarms(c.site)
		default:
			alarms[c.site] = c.life.changed()
		}
		c.to.Alarms = alarms[c.site]
	}
}
