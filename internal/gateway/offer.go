package gateway

import (
	"context"
	"fmt"
	"net"
	"reflect"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/field/drivers"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// relisten is the wait before an address that was in use, or not yet up, is tried again.
const relisten = 2 * time.Second

// offer is a running server, with where each of its items comes from.
type offer struct {
	field.Server
	cfg     *site.Server
	sources []source         // by item
	byName  map[source][]int // the items of each alarm and asset
	stop    func()
}

type source struct {
	device, alarm, asset string
	point                int // among the device's
}

// serve makes the servers those that cfg asks for. One that stays as it is keeps
// its clients and its queue. Call it without the lock.
func (c *core) serve(cfg *site.Config) {
	var running []*offer
	c.locked(func() { running = c.offers })
	wanted := cfg.Serve.Servers()
	var offers []*offer
	for _, o := range running {
		if i := slices.IndexFunc(wanted, func(s *site.Server) bool { return reflect.DeepEqual(s, o.cfg) }); i >= 0 {
			wanted, offers = slices.Delete(wanted, i, i+1), append(offers, o)
		} else {
			o.stop()
		}
	}
	for _, s := range wanted {
		server, err := drivers.NewServer(s, c.log)
		if err != nil {
			c.cannotServe(s, err)
			continue
		}
		o := &offer{Server: server, cfg: s}
		o.stop = background(func(ctx context.Context) { c.listen(ctx, o) })
		offers = append(offers, o)
	}
	c.locked(func() {
		c.offers = offers
		c.bindOffers()
	})
}

func (c *core) listen(ctx context.Context, o *offer) {
	defer o.Close()
	defer context.AfterFunc(ctx, o.Close)()
	for told := false; ; {
		l, err := net.Listen("tcp", o.cfg.Listen)
		if err == nil {
			told = false
			err = o.Serve(l)
		}
		if ctx.Err() == nil && !told {
			told = true
			c.cannotServe(o.cfg, err)
		}
		if !wait.For(ctx, relisten) {
			return
		}
	}
}

func (c *core) cannotServe(s *site.Server, err error) {
	c.locked(func() { c.notice("serve", wire.CleanText(fmt.Sprintf("Nothing is served at %s: %v", s.Listen, err))) })
}

// bindOffers finds each item's source in the set-up that is in force.
func (c *core) bindOffers() {
	for _, o := range c.offers {
		o.sources, o.byName = make([]source, len(o.cfg.Items)), map[source][]int{}
		for i, item := range o.cfg.Items {
			from := source{alarm: item.Alarm, asset: item.Asset}
			if dev, p := c.cfg.Point(item.Point); dev != nil {
				from.device, from.point = dev.Name, slices.IndexFunc(dev.Points, func(q site.Point) bool { return q.Name == p.Name })
			}
			o.sources[i], o.byName[from] = from, append(o.byName[from], i)
		}
	}
}

// offerValues tells the servers how everything stands. What has changed did so at that time.
func (c *core) offerValues(at time.Time, doubtful bool) {
	for _, o := range c.offers {
		for i, from := range o.sources {
			u := field.Update{Value: reading.Value{Quality: reading.Absent}, Binary: o.cfg.Items[i].Binary, Time: at, Doubtful: doubtful}
			switch d := c.devices[from.device]; {
			case from.alarm != "":
				u.Value = c.rules.AlarmValue(from.alarm)
			case from.asset != "":
				u.Value = stateValue(c.rules.AssetState(from.asset), o.cfg.Items[i].State)
			case d != nil && d.last.Scan != nil && from.point < len(d.last.Scan.Values):
				u.Value = d.last.Scan.Values[from.point]
				u.Binary = u.Binary || d.binary != nil && d.binary[from.point]
			}
			o.Set(i, u)
		}
	}
}

// offerEvents gives the servers each change of an alarm or a state with its own
// time, however soon it is undone.
func (c *core) offerEvents(records []wire.Record) {
	for _, o := range c.offers {
		for _, r := range records {
			switch {
			case r.Alarm != nil:
				for _, i := range o.byName[source{alarm: r.Alarm.Name}] {
					o.Set(i, field.Update{Value: reading.Bit(r.Alarm.Active), Binary: true, Time: r.Time, Doubtful: r.Doubtful})
				}
			case r.State != nil:
				for _, i := range o.byName[source{asset: r.State.Asset}] {
					item := &o.cfg.Items[i]
					o.Set(i, field.Update{Value: stateValue(r.State.Is, item.State), Binary: item.Binary, Time: r.Time, Doubtful: r.Doubtful})
				}
			}
		}
	}
}

// stateValue is a state's number or, if only one state is of interest, whether it is that.
func stateValue(state, only wire.AssetState) reading.Value {
	switch {
	case state.Code() < 0:
		return reading.Value{Quality: reading.Absent}
	case state == wire.Unknown:
		return reading.Value{Quality: reading.Bad}
	case only != "":
		return reading.Bit(state == only)
	}
	return reading.Of(float64(state.Code()))
}
