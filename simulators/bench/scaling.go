package bench

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

// growth is how much more work the larger run of each pair has.
const growth = 10

// measured is one cost of a run.
type measured struct {
	what, unit string
	value      float64
	// linear says that the work itself is measured, with no fixed part. Its
	// ratio is growth give or take the noise, so it gets no verdict.
	linear bool
}

func (b *bench) scaling(ctx context.Context) error {
	sites, days := max(1, b.Sites*3/100), b.month()
	for _, pair := range []struct {
		name string
		size int
		full bool
		run  func(context.Context, int) ([]measured, error)
	}{{"sites", sites, b.fullFleet(), b.scaleSites}, {"days", days, days >= 30, b.scaleDays}} {
		small, err := pair.run(ctx, pair.size)
		if err != nil {
			return err
		}
		large, err := pair.run(ctx, growth*pair.size)
		if err != nil {
			return err
		}
		for i, m := range small {
			f := Figure{What: fmt.Sprintf("%d to %s %s: %s", pair.size, number(float64(growth*pair.size)), pair.name, m.what), Count: growth * pair.size,
				Note: fmt.Sprintf("%s to %s %s", number(m.value), number(large[i].value), m.unit)}
			if m.value > 0 { // a very short run may use less than a tick of CPU
				f.Value, f.Unit = large[i].value/m.value, "times"
			}
			if m.value > 0 && !m.linear {
				f = f.atMost(growth).onlyIf(pair.full)
			}
			b.add(f)
		}
	}
	return nil
}

func (b *bench) scaleSites(ctx context.Context, n int) ([]measured, error) {
	b.say("holding %d sites for %s", n, (b.Hold / 3).Round(time.Millisecond))
	c, err := b.startCloud(ctx, cloudOptions{tls: !b.Plain})
	if err != nil {
		return nil, err
	}
	defer c.close()
	k, err := b.connectFleet(ctx, c, n, 0)
	if err != nil {
		return nil, err
	}
	defer k.close()
	joined, err := c.usage()
	if err != nil {
		return nil, err
	}
	d, err := openDashboard(ctx, c.API, nil)
	if err != nil {
		return nil, err
	}
	defer d.close()
	held, err := k.measure(func() error { return sleep(ctx, b.Hold/3) })
	return []measured{
		{what: "CPU to add and connect them", unit: "s", value: joined.cpu.Seconds(), linear: true},
		{what: "CPU under load", unit: "cores", value: held.cores()},
		{what: "peak memory", unit: "MiB", value: held.peak},
	}, err
}

func (b *bench) scaleDays(ctx context.Context, days int) ([]measured, error) {
	h, err := b.newHistory(ctx, days)
	if err != nil {
		return nil, err
	}
	c, err := b.startCloud(ctx, cloudOptions{data: h.dir})
	if err != nil {
		return nil, err
	}
	defer c.close()
	began := time.Now()
	var report json.RawMessage
	if err := c.Call(ctx, http.MethodGet, "/indices/report?by=day&"+spanQuery(h.from, h.to), nil, &report); err != nil {
		return nil, err
	}
	reported := time.Since(began)
	trends, err := h.trends(ctx, c)
	if err != nil {
		return nil, err
	}
	used, err := c.usage()
	return []measured{
		{what: "CPU to store and compact them", unit: "s", value: h.cpu.Seconds(), linear: true},
		{what: "a trend", unit: "ms", value: quantile(trends, 0.5)},
		{what: "daily indices", unit: "ms", value: reported.Seconds() * 1000},
		{what: "peak memory", unit: "MiB", value: used.peak},
	}, err
}
