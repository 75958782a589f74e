package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// InfluxMode is what InfluxDB is used for. The words are stored.
type InfluxMode string

// The modes. There is no way back from InfluxStore.
const (
	InfluxOff   InfluxMode = "off"
	InfluxCopy  InfluxMode = "copy"
	InfluxStore InfluxMode = "store"
)

// ErrUnavailable is wrapped by a failure to reach readings that are kept elsewhere.
var ErrUnavailable = errors.New("unavailable")

// Archive is InfluxDB as the store of readings.
type Archive interface {
	// Read visits a point's readings within spans, oldest first, until visit returns false.
	Read(ctx context.Context, point Ref, spans []indices.Span, visit func(Reading) bool) error
	CountBefore(ctx context.Context, t int64) (int64, error)
	DeleteBefore(ctx context.Context, t int64) error
}

// influxUse changes whenever work that was planned under it must be dropped.
type influxUse struct {
	mode   InfluxMode
	bucket string
	round  int64
}

func (t *tx) influx() (use influxUse) {
	t.query(`SELECT mode, bucket, round FROM influx`).one(&use.mode, &use.bucket, &use.round)
	return use
}

// UseInflux records the mode, and queues the whole history if that or the
// bucket has changed. It must be called before the store is shared.
func (s *Store) UseInflux(ctx context.Context, mode InfluxMode, bucket string, archive Archive) error {
	s.archive = archive
	return s.update(ctx, func(t *tx) {
		if was := t.influx(); was.mode != mode || was.bucket != bucket {
			if was.mode == InfluxStore {
				t.fail(fmt.Errorf("this database keeps its readings in InfluxDB, and its trends would be empty without them: "+
					"start with --influx URL --influx-store --influx-bucket %s", was.bucket))
			}
			t.exec(`UPDATE influx SET mode = $1, bucket = $2, problem = '', failing_since = 0`, string(mode), bucket)
			t.exec(`DROP INDEX IF EXISTS scans_to_ship`)
			t.exec(`DROP INDEX IF EXISTS facts_to_ship`)
			t.exec(`UPDATE facts SET shipped = 0 WHERE shipped <> 0`)
			t.exec(`DELETE FROM shipping`)
			t.requeue()
		}
		// These cost ingest time, so they exist only while they are needed. Backups
		// and moves may leave them out.
		if mode != InfluxOff {
			t.exec(`CREATE INDEX IF NOT EXISTS scans_to_ship ON scans (site, ordinal)`)
			t.exec(`CREATE INDEX IF NOT EXISTS facts_to_ship ON facts (asset, t, ordinal) WHERE shipped = 0`)
		}
	})
}

// requeue starts the event log again, and forgets what was set aside.
func (t *tx) requeue() {
	t.exec(`UPDATE influx SET round = round + 1, event = 0`)
	t.exec(`DELETE FROM set_aside`)
}

// RetrySetAside queues again all that SQL holds of the sites that have had
// anything set aside, and the event log.
func (s *Store) RetrySetAside(ctx context.Context) error {
	return s.update(ctx, func(t *tx) {
		if !t.query(`SELECT site FROM set_aside LIMIT 1`).one(new(int64)) {
			t.fail(conflict("nothing has been set aside"))
		}
		t.exec(`DELETE FROM shipping WHERE site IN (SELECT site FROM set_aside)`)
		t.exec(`UPDATE facts SET shipped = 0 WHERE asset IN (SELECT id FROM assets WHERE site IN (SELECT site FROM set_aside))`)
		t.requeue()
	})
}

// failureLasts is how long a failure stands against other processes' successes.
const failureLasts = 2 * minute

// NoteInflux records how a round of writing went, for all processes to see.
func (s *Store) NoteInflux(ctx context.Context, now time.Time, problem error) error {
	return s.updateSites(ctx, func(t *tx) {
		if problem == nil {
			t.exec(`UPDATE influx SET problem = '', failing_since = 0`)
			return
		}
		t.exec(`UPDATE influx SET failed = $1, problem = $2, failing_since = CASE WHEN failing_since = 0 THEN $1 ELSE failing_since END`,
			now.UnixMilli(), wire.CleanText(problem.Error()))
	})
}

// InfluxHealth is the part of InfluxStatus that is quick to read.
type InfluxHealth struct {
	Mode         InfluxMode `json:"mode" enum:"off,copy,store"`
	Bucket       string     `json:"bucket"`
	FailingSince *time.Time `json:"failing_since"` // nil while writing succeeds
	Problem      string     `json:"problem"`
	SetAside     int64      `json:"set_aside"` // readings, states and events

	failed int64
}

// Lapsed reports whether a failure stands that no process has seen of late.
func (h InfluxHealth) Lapsed(now time.Time) bool {
	return h.FailingSince != nil && now.UnixMilli()-h.failed > failureLasts
}

// InfluxStatus is how writing to InfluxDB stands, over all processes.
type InfluxStatus struct {
	InfluxHealth
	Backlog      int64       `json:"backlog"`       // rows of scans, states and events; each is counted up to maxBacklog
	HistorySites int64       `json:"history_sites"` // sites whose earlier readings are still to be written
	Rejections   []Rejection `json:"rejections"`    // of up to maxRejections sites, newest first
}

// Rejection is what has been set aside of one site.
type Rejection struct {
	Site   string    `json:"site"`
	Count  int64     `json:"count"`
	T      time.Time `json:"t"`
	Reason string    `json:"reason"` // the latest
}

const (
	maxBacklog    = 1_000_000
	maxRejections = 100
)

func (t *tx) influxHealth() (h InfluxHealth) {
	var since int64
	t.query(`SELECT mode, bucket, problem, failing_since, failed, (SELECT COALESCE(SUM(lines), 0) FROM set_aside) FROM influx`).
		one(&h.Mode, &h.Bucket, &h.Problem, &since, &h.failed, &h.SetAside)
	if since != 0 {
		h.FailingSince = new(time.UnixMilli(since).UTC())
	}
	return h
}

// InfluxHealth reads whether writing fails, and how much was rejected.
func (s *Store) InfluxHealth(ctx context.Context) (h InfluxHealth, err error) {
	err = s.view(ctx, func(t *tx) { h = t.influxHealth() })
	return h, err
}

// InfluxStatus also counts what is waiting, which takes a look-up for each site.
func (s *Store) InfluxStatus(ctx context.Context) (status InfluxStatus, err error) {
	status.Rejections = []Rejection{}
	err = s.view(ctx, func(t *tx) {
		status.InfluxHealth = t.influxHealth()
		if status.Mode == InfluxOff {
			return
		}
		for _, waiting := range []string{
			`sites s CROSS JOIN scans c WHERE c.site = s.id AND c.ordinal > COALESCE((SELECT ordinal FROM shipping WHERE site = s.id), 0)`,
			`facts WHERE shipped = 0`, `events WHERE id > (SELECT event FROM influx)`,
		} {
			var n int64
			t.query(`SELECT COUNT(*) FROM (SELECT 1 FROM `+waiting+` LIMIT $1) AS waiting`, maxBacklog).one(&n)
			status.Backlog += n
		}
		t.query(`SELECT COUNT(*) FROM sites s LEFT JOIN shipping w ON w.site = s.id WHERE COALESCE(w.point, 0) >= 0`).one(&status.HistorySites)
		var (
			r  Rejection
			at int64
		)
		for range t.query(`SELECT `+siteNameOf("a")+`, lines, t, reason FROM set_aside a ORDER BY t DESC, site LIMIT $1`, maxRejections).rows(&r.Site, &r.Count, &at, &r.Reason) {
			r.T = time.UnixMilli(at).UTC()
			status.Rejections = append(status.Rejections, r)
		}
	})
	return status, err
}
