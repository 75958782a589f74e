package bench

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

// compactAge is how old the cloud lets a site's scans get.
const compactAge = time.Hour

// offlineStore fills a data folder through the cloud's own store, on a simulated clock.
type offlineStore struct {
	*store.Store
	dir string
	seq map[string]uint64 // by site
}

func (b *bench) newOfflineStore(ctx context.Context) (*offlineStore, error) {
	dir, err := b.folder()
	if err != nil {
		return nil, err
	}
	s, err := store.Open(ctx, dir)
	return &offlineStore{Store: s, dir: dir, seq: map[string]uint64{}}, err
}

// add numbers a site's records and stores them in batches of a size.
func (a *offlineStore) add(ctx context.Context, now time.Time, site string, records []wire.Record, size int) error {
	if a.seq[site] == 0 {
		if _, err := a.AddSite(ctx, site); err != nil {
			return err
		}
	}
	for i := range records {
		a.seq[site]++
		records[i].Seq = a.seq[site]
	}
	var deliveries []store.Delivery
	for batch := range slices.Chunk(records, size) {
		deliveries = append(deliveries, store.Delivery{Site: site, Batch: &wire.Batch{Stream: scanStream, Records: batch}})
	}
	_, err := a.Append(ctx, now, deliveries)
	return err
}

// history is a data folder with one pump's past.
type history struct {
	dir      string
	from, to time.Time
	scans    int
	cpu      time.Duration // taken to store and compact it
}

const historySite = "pump"

// newHistory has the pump's own states and alarms. Its scans are five days of
// running, over and over, which cost as much as any others.
func (b *bench) newHistory(ctx context.Context, days int) (h history, err error) {
	b.say("storing %d days of one site", days)
	h.to, h.scans = time.Now().UTC().Truncate(day), days*dayScans
	h.from = h.to.AddDate(0, 0, -days)
	tapes, tapeErr := record(1, min(days, 5)*dayScans)
	d, driveErr := newDrive(0, h.from)
	if err := errors.Join(tapeErr, driveErr); err != nil {
		return h, err
	}
	recorder, err := feed.NewRecorder(d.config, d.pump, h.from)
	if err != nil {
		return h, err
	}
	a, err := b.newOfflineStore(ctx)
	if err != nil {
		return h, err
	}
	defer a.Close()
	before, err := usageOf(os.Getpid())
	records := d.opening(h.from)
	for n := 0; n < days && err == nil; n++ {
		start, end := h.from.AddDate(0, 0, n), h.from.AddDate(0, 0, n+1)
		records = append(records, events(recorder, end)...)
		records = append(records, tapes[0].play(uint64(n*dayScans+1), dayScans, start, scanStep)...)
		err = errors.Join(a.add(ctx, end, historySite, records, hourScans), a.Compact(ctx, end, 0))
		records = records[:0]
	}
	after, afterErr := usageOf(os.Getpid())
	h.dir, h.cpu = a.dir, after.cpu-before.cpu
	return h, errors.Join(err, afterErr)
}

// events is the states, starts and alarms that the rules find up to end.
func events(recorder *feed.Recorder, end time.Time) []wire.Record {
	return slices.DeleteFunc(recorder.Until(end, time.Hour), func(r wire.Record) bool { return r.Scan != nil })
}

// trends asks for each point's whole history in steps of a day, as the dashboard
// does for a year. No point is asked for twice. The times are in milliseconds.
func (h history) trends(ctx context.Context, c *cloud) (times []float64, err error) {
	d, err := newDrive(0, h.from)
	if err != nil {
		return nil, err
	}
	for _, point := range d.layout.Points {
		var trend struct{ Points, Min, Max []any }
		began := time.Now()
		if err := c.Call(ctx, http.MethodGet, "/sites/"+historySite+"/series?step=1d&point="+point+"&"+spanQuery(h.from, h.to), nil, &trend); err != nil {
			return nil, err
		}
		times = append(times, time.Since(began).Seconds()*1000)
		if days := h.scans / dayScans; len(trend.Points) != days || len(trend.Min) != days || len(trend.Max) != days {
			return nil, fmt.Errorf("the trend of %s has %d steps for %d days", point, len(trend.Points), days)
		}
	}
	return times, nil
}

func (b *bench) trend(ctx context.Context) error {
	h, err := b.newHistory(ctx, b.Days)
	if err != nil {
		return err
	}
	c, err := b.startCloud(ctx, cloudOptions{data: h.dir})
	if err != nil {
		return err
	}
	defer c.close()
	times, err := h.trends(ctx, c)
	if err != nil {
		return err
	}
	b.add(Figure{What: fmt.Sprintf("One point over %d days through the API, slowest of %d", b.Days, len(times)), Value: slices.Max(times), Unit: "ms", Count: h.scans,
		Note: fmt.Sprintf("median %s; %s readings a point", number(quantile(times, 0.5)), number(float64(h.scans)))}.under(200).onlyIf(b.Days >= 365))
	return nil
}
