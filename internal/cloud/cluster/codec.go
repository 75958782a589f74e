package cluster

import (
	"encoding/gob"
	"encoding/json"
	"errors"
	"io"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/ingest"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Outcomes travel by gob, which lets processes of neighbouring versions talk:
// add fields here, and never rename one. gob turns a pointer to zero into nil,
// so whatever holds one (a latitude, a signal) goes as JSON inside it.
type packed struct {
	Site                  string
	At                    int64 // Unix milliseconds
	Status, Offline, JSON bool

	Batch   bool
	Hello   *wire.Hello
	Present *wire.Present // without its records
	Other   []byte        // any other message, in the binary form

	Stream     string
	Acked      uint64
	Records    []packedRecord // the receipt's, or the Present's
	Events     []store.Event
	Alarms     *alarm.Standing
	SiteStatus []byte
	Current    bool
	Missed     []string
}

type packedRecord struct {
	Seq      uint64
	Time     int64
	Doubtful bool
	Scan     bool
	Layout   uint64
	Points   []string // only the first time that a link carries the layout
	Values   []reading.Value
	Rest     []byte // JSON of its other parts
}

// encoder and decoder remember the same layouts, since both add the same ones
// in the same order.
type encoder struct {
	gob     *gob.Encoder
	layouts wire.Layouts
}

type decoder struct {
	gob     *gob.Decoder
	layouts wire.Layouts
}

func newEncoder(w io.Writer) *encoder { return &encoder{gob: gob.NewEncoder(w)} }
func newDecoder(r io.Reader) *decoder { return &decoder{gob: gob.NewDecoder(r)} }

func (e *encoder) encode(o *ingest.Outcome) (err error) {
	p := packed{Site: o.Site, At: o.At.UnixMilli(), Status: o.Status, Offline: o.Offline, JSON: o.JSON,
		Stream: o.Receipt.Stream, Acked: o.Receipt.Acked, Events: o.Receipt.Events, Alarms: o.Receipt.Alarms,
		Current: o.Receipt.Current, Missed: o.Receipt.Missed}
	records := o.Receipt.Stored
	switch m := o.Message.(type) {
	case nil:
	case *wire.Batch:
		p.Batch, p.Stream = true, m.Stream
	case *wire.Hello:
		p.Hello = m
	case *wire.Present:
		p.Present, records = new(*m), m.Records
		p.Present.Records = nil
	default:
		p.Other = wire.Encode(m, nil)
	}
	if o.Receipt.Status != nil {
		p.SiteStatus, err = json.Marshal(o.Receipt.Status)
		if err != nil {
			return err
		}
	}
	p.Records = make([]packedRecord, len(records))
	for i, r := range records {
		p.Records[i] = e.pack(r)
	}
	return e.gob.Encode(&p)
}

func (e *encoder) pack(r wire.Record) packedRecord {
	p := packedRecord{Seq: r.Seq, Time: r.Time.UnixMilli(), Doubtful: r.Doubtful}
	if s := r.Scan; s != nil {
		p.Scan, p.Layout, p.Values = true, s.Layout.ID, s.Values
		if e.layouts.Get(p.Layout) == nil {
			p.Points = s.Layout.Points
			e.layouts.Add(s.Layout)
		}
	}
	r.Seq, r.Time, r.Doubtful, r.Scan = 0, time.Time{}, false, nil
	if r != (wire.Record{}) {
		p.Rest, _ = json.Marshal(r) // a part with no JSON form is in the database and the events all the same
	}
	return p
}

func (d *decoder) decode() (o *ingest.Outcome, err error) {
	var p packed
	if err := d.gob.Decode(&p); err != nil {
		return nil, err
	}
	var records []wire.Record
	for _, packed := range p.Records {
		r, err := d.unpack(packed)
		if err != nil {
			return nil, err
		}
		records = append(records, r)
	}
	o = &ingest.Outcome{Site: p.Site, At: time.UnixMilli(p.At), Status: p.Status, Offline: p.Offline, JSON: p.JSON,
		Receipt: store.Receipt{Stream: p.Stream, Acked: p.Acked, Events: p.Events, Alarms: p.Alarms, Current: p.Current, Missed: p.Missed}}
	switch {
	case p.Batch:
		o.Message, o.Receipt.Stored = &wire.Batch{Stream: p.Stream}, records
	case p.Hello != nil:
		o.Message = p.Hello
	case p.Present != nil:
		o.Message, p.Present.Records = p.Present, records
	case p.Other != nil:
		if m, err := wire.Decode(p.Other, nil); err == nil { // else it is of a newer version
			o.Message = m
		}
	}
	if p.SiteStatus != nil {
		err = json.Unmarshal(p.SiteStatus, &o.Receipt.Status)
	}
	return o, err
}

func (d *decoder) unpack(p packedRecord) (r wire.Record, err error) {
	if p.Rest != nil {
		err = json.Unmarshal(p.Rest, &r)
	}
	r.Seq, r.Time, r.Doubtful, r.Scan = p.Seq, time.UnixMilli(p.Time).UTC(), p.Doubtful, nil
	if !p.Scan {
		return r, err
	}
	layout := d.layouts.Get(p.Layout)
	if layout == nil {
		layout = &wire.Layout{ID: p.Layout, Points: p.Points}
		d.layouts.Add(layout)
	}
	r.Scan = (&wire.Scan{Layout: layout, Values: p.Values})
	if len(p.Values) != len(layout.Points) {
		return r, errors.New("a scan does not fit its layout")
	}
	return r, err
}
