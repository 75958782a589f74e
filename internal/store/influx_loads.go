package store

import (
	"math"

	"github.com/forewarn-ews/forewarn/internal/indices"
)

// shipping is how far a site's readings have been written. The zero value,
// which has no row, is the start.
type shipping struct {
	ordinal, kept int64
	history       pointDay
}

type pointDay struct{ point, day int64 }

// historyDone takes the place of the history's point.
const historyDone = -1

func (t *tx) shipping(site int64) (w shipping) {
	t.query(`SELECT ordinal, kept, point, day FROM shipping WHERE site = $1`, site).one(&w.ordinal, &w.kept, &w.history.point, &w.history.day)
	return w
}

// advance saves how far a site has got, unless another process has moved it on.
func (t *tx) advance(site int64, from, to shipping) {
	t.expect(1, `INSERT INTO shipping (site, ordinal, kept, point, day) VALUES ($1, $2, $3, $4, $5) ON CONFLICT (site) DO UPDATE
		SET ordinal = $2, kept = $3, point = $4, day = $5 WHERE shipping.ordinal = $6 AND shipping.point = $7 AND shipping.day = $8`,
		site, to.ordinal, to.kept, to.history.point, to.history.day, from.ordinal, from.history.point, from.history.day)
}

func (t *tx) pointNames(site int64) map[int64]string {
	var (
		names = map[int64]string{}
		id    int64
		name  string
	)
	for range t.query(`SELECT id, name FROM points WHERE site = $1`, site).rows(&id, &name) {
		names[id] = name
	}
	return names
}

// scans adds a site's waiting scans, and reports whether some are left. A
// damaged row is passed over, for compaction to set aside.
func (l *load) scans(t *tx, site siteKey) (more bool) {
	var (
		from    = t.shipping(site.id)
		to      = from
		names   = t.pointNames(site.id)
		first   = len(l.parcels)
		ordinal int64
		data    []byte
	)
	for range t.query(`SELECT ordinal, data FROM scans WHERE site = $1 AND ordinal > $2 ORDER BY ordinal LIMIT $3`, site.id, from.ordinal, loadRows).rows(&ordinal, &data) {
		more = l.full()
		if more {
			break
		}
		p := &Parcel{Site: site.name, site: site.id}
		if readBlock(data, anyPoint, func(point int64, run series) { p.add(names[point], run) }) != nil {
			p.Runs = nil
		}
		l.add(p)
		to.ordinal = ordinal
	}
	parcels := l.parcels[first:]
	l.records = append(l.records, func(t *tx) {
		if t.setAside(parcels...) {
			to.kept = to.ordinal
		}
		t.advance(site.id, from, to)
	})
	return more || len(parcels) == loadRows
}

// history adds the next days of a site's chunks.
func (l *load) history(t *tx, site siteKey) (more bool) {
	var (
		from  = t.shipping(site.id)
		to    = from
		names = t.pointNames(site.id)
	)
	for to.history.point != historyDone && !l.full() {
		after := to.history
		if last, full := l.days(t.editPoint(site.id, after.point), site, names[after.point], after.day+1); full {
			to.history.day = last
			break
		}
		to.history.day = forEver
		if !t.query(`SELECT id FROM points p WHERE site = $1 AND id + 0 > $2 AND EXISTS (SELECT 1 FROM chunks WHERE point = p.id) ORDER BY id + 0 LIMIT 1`,
			site.id, after.point).one(&to.history.point) {
			to.history = pointDay{point: historyDone}
		}
	}
	l.records = append(l.records, func(t *tx) { t.advance(site.id, from, to) })
	return to.history.point != historyDone
}

// days adds a parcel for each of a point's days from first on, until the load
// is full. It gives the last of them if any are left. A store deletes them from
// SQL once InfluxDB has accepted them.
func (l *load) days(e *pointEdit, site siteKey, name string, first int64) (last int64, more bool) {
	start := len(l.parcels)
	var run *Run
	for stored := range e.stored([]indices.Span{daySpan(first, -forEver)}) {
		for dayNumber, part := range byDay(stored) {
			if run == nil || dayNumber != last {
				more = l.full()
				if more {
					break
				}
				p := &Parcel{Site: site.name, site: site.id, Runs: []Run{{Point: name}}}
				l.parcels, run, last = append(l.parcels, p), &p.Runs[0], dayNumber
			}
			run.Times, run.Values = append(run.Times, part.Times...), append(run.Values, part.Values...)
			l.values += part.Len()
		}
		if more {
			break
		}
	}
	parcels := l.parcels[start:]
	l.records = append(l.records, func(t *tx) {
		var accepted []indices.Span
		for _, p := range parcels {
			if !t.setAside(p) {
				accepted = addDay(accepted, dayOf(p.Runs[0].Times[0]))
			}
		}
		if l.influx.mode == InfluxStore && len(accepted) > 0 {
			e.tx = t
			e.remove(accepted, forEver)
			e.write(t)
		}
	})
	return last, more
}

// ranks counts the rows that come before one in the same millisecond. It goes
// on from the last that it counted, since a stopped clock makes thousands.
type ranks map[[2]int64]struct{ serial, rank int64 }

// of takes a query with the owner, the time and a range of serial numbers.
func (r ranks) of(t *tx, query string, owner, at, serial int64) int64 {
	last, known := r[[2]int64{owner, at}]
	if !known {
		last.serial = math.MinInt64
	}
	var between int64
	t.query(query, owner, at, last.serial, serial).one(&between)
	last.serial, last.rank = serial, last.rank+between
	r[[2]int64{owner, at}] = last
	return last.rank
}

// facts adds waiting states and starts, and reports whether some are left.
func (l *load) facts(t *tx, mine func(string) bool) (more bool) {
	var (
		p              Parcel
		f              Fact
		asset, ordinal int64
		state, started *int
		before         = ranks{}
	)
	for range t.query(`SELECT a.site, `+siteNameOf("a")+`, a.name, f.asset, f.t, f.ordinal, f.state, f.started FROM facts f CROSS JOIN assets a
		WHERE a.id = f.asset AND f.shipped = 0 ORDER BY f.asset, f.t, f.ordinal`).someRows(&p.site, &p.Site, &f.Asset, &asset, &f.T, &ordinal, &state, &started) {
		if !mine(p.Site) {
			continue
		} else if l.full() {
			return true
		}
		p, key := p, []any{asset, f.T, ordinal}
		p.Fact = &Fact{Asset: f.Asset, T: f.T}
		if state != nil {
			p.Fact.State = stateOf(*state)
		}
		if started != nil {
			p.Fact.Started = new(*started == 1)
		}
		p.Rank = before.of(t, `SELECT COUNT(*) FROM facts WHERE asset = $1 AND t = $2 AND ordinal >= $3 AND ordinal < $4`, asset, f.T, ordinal)
		l.add(&p)
		l.records = append(l.records, func(t *tx) {
			t.expect(1, `UPDATE facts SET shipped = 1 WHERE asset = $1 AND t = $2 AND ordinal = $3 AND shipped = 0`, key...)
			t.setAside(&p)
		})
	}
	return false
}

// events adds the next of the event log, and reports whether some are left.
func (l *load) events(t *tx) (more bool) {
	const most = 2000
	var (
		from, site int64
		e          Event
		before     = ranks{}
	)
	t.query(`SELECT event FROM influx`).one(&from)
	for range t.query(`SELECT e.id, e.site, `+siteNameOf("e")+`, e.t, e.type, e.name, e.text, e.priority, e.doubtful FROM events e WHERE e.id > $1 ORDER BY e.id LIMIT $2`,
		from, most).rows(&e.ID, &site, &e.Site, &e.T, &e.Type, &e.Name, &e.Text, &e.Priority, &e.Doubtful) {
		l.add(&Parcel{Site: e.Site, site: site, Event: new(e),
			Rank: before.of(t, `SELECT COUNT(*) FROM events WHERE site = $1 AND t = $2 AND id >= $3 AND id < $4`, site, e.T, e.ID)})
	}
	if len(l.parcels) > 0 {
		l.records = append(l.records, func(t *tx) {
			t.expect(1, `UPDATE influx SET event = $1 WHERE event = $2`, e.ID, from)
			t.setAside(l.parcels...)
		})
	}
	return len(l.parcels) == most
}
