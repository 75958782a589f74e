package bench

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
	"github.com/forewarn-ews/forewarn/simulators/device"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

const (
	// width is the values in a scan: a drive's 14 measurements and 3 counters,
	// without its flags, which hardly ever change.
	width = 17
	// scanStep is the time between a drive's scans.
	scanStep = 10 * time.Second
	day      = 24 * time.Hour
	dayScans = int(day / scanStep)
)

// drive is a simulated pump site.
type drive struct {
	pump   *device.Pump
	config *site.Config
	layout *wire.Layout
	at     time.Time // on the pump's own clock
}

// newDrive makes the same drive for the same n and since.
func newDrive(n int, since time.Time) (*drive, error) {
	place := sitefile.Nth(n)
	// Nothing polls the address: a site file has to name one.
	config, err := sitefile.Site{Kind: sitefile.Pump, ID: "bench", Place: place, TCP: "127.0.0.1:502", Every: scanStep}.Config("", "")
	if err != nil {
		return nil, err
	}
	pump := device.NewPump(device.PumpOptions{Seed: uint64(n), Lat: place.Lat, Lon: place.Lon, Since: since})
	var points []string
	for _, r := range pump.Registers()[:width] {
		points = append(points, "drive."+r.Name)
	}
	return &drive{pump: pump, config: config, layout: wire.NewLayout(points), at: since}, nil
}

// scan is what the drive shows at t, standing still or not.
func (d *drive) scan(t time.Time) *wire.Scan {
	scan := &wire.Scan{Layout: d.layout, Values: make([]reading.Value, width)}
	for i, v := range d.pump.Read(t)[:width] {
		scan.Values[i].V = v
	}
	return scan
}

// running is the next scan in which the motor turns. Nights and stops, whose
// readings cost almost nothing to send or store, are left out.
func (d *drive) running() *wire.Scan {
	const frequency = 0
	for ; ; d.at = d.at.Add(10 * time.Minute) {
		if scan := d.scan(d.at); scan.Values[frequency].V > 0 {
			d.at = d.at.Add(scanStep)
			return scan
		}
	}
}

// opening is the records with which the drive's gateway begins. They name its
// energy counter, which the cloud then keeps by the quarter hour as well.
func (d *drive) opening(t time.Time) []wire.Record {
	return []wire.Record{
		{Seq: 1, Time: t, Describe: d.config.Describe()},
		{Seq: 2, Time: t, State: &wire.State{Asset: device.PumpAsset, Is: wire.InService}},
	}
}

// epoch is when the drives' own clocks start, so that every run has the same readings.
func epoch() time.Time { return time.Date(2026, time.March, 1, 0, 0, 0, 0, time.UTC) }

// scanSeries is scans of a running drive, which any number of sites may send.
type scanSeries struct {
	*drive
	scans []*wire.Scan
}

// record makes a tape of n scans from each of several drives.
func record(drives, n int) ([]scanSeries, error) {
	tapes := make([]scanSeries, min(drives, sitefile.Places))
	for i := range tapes {
		d, err := newDrive(i, epoch())
		if err != nil {
			return nil, err
		}
		for tapes[i].drive = d; len(tapes[i].scans) < n; {
			tapes[i].scans = append(tapes[i].scans, d.running())
		}
	}
	return tapes, nil
}

// play gives n records, the first of them numbered seq and taken at t. The tape
// starts again when it runs out.
func (t scanSeries) play(seq uint64, n int, at time.Time, step time.Duration) []wire.Record {
	records := make([]wire.Record, n)
	for i := range records {
		records[i] = wire.Record{Seq: seq + uint64(i), Time: at.Add(time.Duration(i) * step), Scan: t.scans[(int(seq)-1+i)%len(t.scans)]}
	}
	return records
}
