package iec104

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	library "github.com/otfabric/go-iec104"
	"github.com/otfabric/go-iec104/asdu"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Write switches a point with its command, selecting it first unless told not
// to. The command is executed at most once, and not after ctx has ended. The
// error is nil only once the station reports the point in its new state.
func (b *Bus) Write(ctx context.Context, dev *site.Device, p *site.Point, value float64) (reading.Value, error) {
	readBack, err := b.write(ctx, dev, p, value)
	if err != nil {
		err = fmt.Errorf("write %s.%s: %w", dev.Name, p.Name, err)
	}
	return readBack, err
}

func (b *Bus) write(ctx context.Context, dev *site.Device, p *site.Point, value float64) (reading.Value, error) {
	absent := reading.Value{Quality: reading.Absent}
	o, err := b.prepare(dev, p, value)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return absent, fmt.Errorf("%w: %w", field.ErrNotSent, err)
	}
	if o.Select {
		if err := o.selectPoint(ctx); refused(err) {
			return absent, fmt.Errorf("%w: selecting: %w; a station that takes direct commands needs `select: false`", field.ErrRefused, err)
		} else if err != nil {
			return absent, fmt.Errorf("%w: selecting: %w", field.ErrNotSent, err)
		}
	}
	// Once sent, it is seen through.
	sent, cancel := context.WithTimeout(o.conn.lost, b.link.T1)
	defer cancel()
	switch err := o.conn.Command(sent, o.address, o.object(false)); {
	case refused(err):
		return absent, fmt.Errorf("%w: %w", field.ErrRefused, err)
	case errors.Is(err, library.ErrNotConnected), errors.Is(err, library.ErrBusy):
		return absent, fmt.Errorf("%w: %w", field.ErrNotSent, err)
	case err != nil:
		return absent, fmt.Errorf("%w: %w", field.ErrUnconfirmed, err)
	}
	return b.confirm(o, value)
}

func refused(err error) bool {
	_, negative := errors.AsType[*library.NegativeError](err)
	return negative
}

// order is one use of a command.
type order struct {
	site.Command
	conn    *connection
	station *station
	address asdu.CommonAddr
	point   int
	on      bool
	now     func() (time.Time, bool)
	timeout time.Duration
}

func (b *Bus) prepare(dev *site.Device, p *site.Point, value float64) (*order, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	k := slices.IndexFunc(b.stations, func(s *station) bool { return s.cfg.Name == dev.Name })
	i := slices.IndexFunc(dev.Points, func(q site.Point) bool { return q.Name == p.Name })
	switch {
	case k < 0 || i < 0 || p.Object() == nil || p.Object().Command == nil:
		return nil, errors.New("the point has no command")
	case value != 0 && value != 1:
		return nil, fmt.Errorf("%v is neither 0 nor 1", value)
	case b.conn == nil || b.stations[k].silence != nil:
		return nil, cmp.Or(b.stations[k].silence, errors.New("not connected yet"))
	}
	s := b.stations[k]
	o := &order{Command: *p.Object().Command, conn: b.conn, station: s, address: asdu.CommonAddr(dev.ID), point: i, on: value == 1, now: b.env.Now, timeout: b.link.T1}
	o.Type = cmp.Or(o.Type, s.points[i].kind)
	if o.Type == site.AnyObject {
		return nil, errors.New("the station has not said whether the point is single or double; give it a `command_type`")
	}
	return o, nil
}

func (o *order) object(selecting bool) asdu.InformationObject {
	var tag asdu.Timestamp
	if o.TimeTag {
		now, _ := o.now()
		tag = tagOf(now, o.station.cfg.Station.Zone)
	}
	ioa, pulse := asdu.IOA(o.IOA), asdu.CommandQualifier(o.Pulse)
	if o.Type != site.DoublePoint {
		return asdu.SingleCommand{IOA: ioa, Value: o.on, Qualifier: pulse, Select: selecting, Time: tag}
	}
	return asdu.DoubleCommand{IOA: ioa, Value: doubleState(o.on), Qualifier: pulse, Select: selecting, Time: tag}
}

// selectPoint releases the point again if it is not going to be operated.
func (o *order) selectPoint(ctx context.Context) error {
	selecting, cancel := context.WithTimeout(ctx, o.timeout)
	defer cancel()
	err := cmp.Or(o.conn.Command(selecting, o.address, o.object(true)), ctx.Err())
	if err != nil && !refused(err) {
		release, cancel := context.WithTimeout(o.conn.lost, time.Second)
		defer cancel()
		_ = o.conn.Send(release, asdu.New(asdu.CauseDeactivation, o.address, o.object(true))) // a selection also lapses by itself
	}
	return err
}

// confirm waits for the point to show value. A station that is slow to say so is asked.
func (b *Bus) confirm(o *order, value float64) (readBack reading.Value, _ error) {
	s, began, asked := o.station, time.Now(), false
	for patience := max(b.pace.confirm, s.cfg.Timeout); time.Since(began) < patience; {
		b.locked(func() {
			readBack = s.points[o.point].value
			if !asked && time.Since(began) > b.pace.stalled {
				asked, s.askAgain = true, true
			}
		})
		if readBack == reading.Of(value) {
			return readBack, nil
		}
		if !wait.For(o.conn.lost, b.pace.look) {
			return reading.Value{Quality: reading.NoReply}, fmt.Errorf("%w: %w", field.ErrUnconfirmed, context.Cause(o.conn.lost))
		}
	}
	if readBack.OK() {
		return readBack, fmt.Errorf("%w: it reads back as %v", field.ErrUnconfirmed, readBack.V)
	}
	return readBack, fmt.Errorf("%w: it reads back as %s", field.ErrUnconfirmed, readBack.Quality)
}
