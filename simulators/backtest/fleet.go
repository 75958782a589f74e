package backtest

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/internal/warning/drift/watch"
	"github.com/forewarn-ews/forewarn/internal/warning/track"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
	"github.com/forewarn-ews/forewarn/simulators/device"
	"github.com/forewarn-ews/forewarn/simulators/feed"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

// How often a scan is stored. The rules also see each change as it happens.
const (
	pumpEvery       = 30 * time.Minute
	substationEvery = 6 * time.Hour
)

// kept is the points of a pump that are stored, which spares the disk. They are those
// of the watch that the cloud proposes for it.
var kept = wire.NewLayout([]string{"drive.output_current", "drive.frequency"})

// asset is a simulated asset with the truth about it.
type asset struct {
	store.Ref
	site *site
	kind string
	// failures is how many forced outages its rates lead one to expect of the
	// running and the starts in some books.
	failures func(device.Books) float64
	repair   float64 // per hour; 0 if its outages have no constant rate of ending
}

type site struct {
	id       string
	model    device.Model
	every    time.Duration
	assets   []asset
	recorder *feed.Recorder
	unsent   []wire.Record
	seq      uint64

	detector *detector.Detector // a pump's
	warnings []track.Warning    // timed by the readings that raised and cleared them
}

func newFleet(ctx context.Context, db *store.Store, opts Options) (sites []*site, err error) {
	const atSubstation = 1 + device.Feeders
	substations := opts.Assets / 4 / atSubstation
	for i := range substations + opts.Assets - substations*atSubstation {
		file := sitefile.Site{ID: fmt.Sprintf("site-%04d", i), Place: sitefile.Nth(i), TCP: "127.0.0.1:502", Every: time.Second}
		s, seed := &site{id: file.ID}, opts.Seed<<16+uint64(i)
		if i < substations {
			file.Kind = sitefile.Substation
			s.beSubstation(device.SubstationOptions{Seed: seed, Since: opening, Lon: file.Lon})
		} else {
			file.Kind = sitefile.Pump
			night := []device.Night{device.Awake, device.Silent, device.Awake, device.NoValue, device.Awake}[i%5]
			s.bePump(device.PumpOptions{Seed: seed, Since: opening, Lat: file.Lat, Lon: file.Lon, Night: night, Weather: opts.Seed})
		}
		cfg, err := file.Config("", "") // its bus is never opened
		if err == nil {
			s.recorder, err = feed.NewRecorder(cfg, s.model, opening)
		}
		if err == nil {
			_, err = db.AddSite(ctx, s.id)
		}
		if err != nil {
			return nil, err
		}
		s.unsent = []wire.Record{{Time: opening, Describe: cfg.Describe()}}
		sites = append(sites, s)
	}
	return sites, nil
}

func (s *site) bePump(opts device.PumpOptions) {
	pump := device.NewPump(opts)
	rates := pump.Rates()
	a := asset{store.Ref{Site: s.id, Name: device.PumpAsset}, s, "pump", func(b device.Books) float64 {
		return (rates.Failure+rates.WearOut())*b.Hours(wire.InService) + rates.FailedStart*float64(len(b.Starts))
	}, rates.Repair}
	if opts.Night == device.Silent { // its outages wait for the dawn
		a.repair = 0
	}
	s.model, s.every, s.assets, s.detector = pump, pumpEvery, []asset{a}, detector.New(detector.Settings{Learn: 10 * day, Direction: detector.Above}, 1, 1, opening.UnixMilli())
}

func (s *site) beSubstation(opts device.SubstationOptions) {
	station := device.NewSubstation(opts)
	s.model, s.every = station, substationEvery
	add := func(name, kind string, failure, repair float64) {
		failures := func(b device.Books) float64 { return failure * b.Hours(wire.InService) }
		s.assets = append(s.assets, asset{store.Ref{Site: s.id, Name: name}, s, kind, failures, repair})
	}
	add(device.TransformerAsset, "transformer", device.TransformerFailure, device.TransformerRepair)
	for i := range device.Feeders {
		rates := station.Rates(i)
		add(device.FeederAsset(i), "feeder", rates.Fault*rates.Permanent, rates.Repair)
	}
}

// live stores what the site's gateway records up to and including now, and
// shows it to the detector as the cloud would.
func (s *site) live(ctx context.Context, db *store.Store, now time.Time) error {
	s.unsent = append(s.unsent, s.recorder.Until(now.Add(time.Millisecond), s.every)...)
	records := s.unsent
	for i := range records {
		s.seq++
		records[i].Seq = s.seq
		if s.detector != nil && records[i].Scan != nil {
			records[i].Scan = narrow(records[i].Scan)
		}
	}
	s.unsent = nil
	if _, err := db.Append(ctx, now, []store.Delivery{{Site: s.id, Batch: &wire.Batch{Stream: "backtest", Records: records}}}); err != nil || s.detector == nil {
		return err
	}
	point := func(i int) wire.PointInfo { return wire.PointInfo{Name: kept.Points[i], Every: s.every.Seconds()} }
	source := watch.Source{Asset: s.assets[0].Ref, Readings: []wire.PointInfo{point(0)}, Conditions: []wire.PointInfo{point(1)}}
	in, _, err := source.Read(ctx, db, indices.Span{From: s.detector.Through(), To: now.UnixMilli() + 1})
	s.detector.Feed(in, func(f *detector.Frame) { s.note(f.End, f.Warning) })
	return err
}

func narrow(scan *wire.Scan) *wire.Scan {
	narrowed := &wire.Scan{Layout: kept, Values: make([]reading.Value, len(kept.Points))}
	for i, name := range kept.Points {
		narrowed.Values[i] = scan.Values[slices.Index(scan.Layout.Points, name)]
	}
	return narrowed
}
