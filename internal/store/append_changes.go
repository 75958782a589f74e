package store

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// clockDetail is the Detail of an event that a device's own clock stamped.
type clockDetail struct {
	Clock string `json:"clock,omitempty"`
}

// change logs a line of the sequence of events. Its Detail has the value.
func (w *writer) change(c *wire.Change, at stamp) {
	point, text := wire.PointInfo{Name: c.Point}, "no value"
	if i := slices.IndexFunc(w.site.description.Points, func(p wire.PointInfo) bool { return p.Name == c.Point }); i >= 0 {
		point = w.site.description.Points[i]
	}
	if c.Value != nil {
		text = cmp.Or(point.States[wire.StateKey(*c.Value)], strconv.FormatFloat(*c.Value, 'g', 12, 64))
	}
	if at.t != at.sent {
		c = &wire.Change{Value: c.Value, Point: c.Point} // the time is no longer the device's
	}
	detail := struct {
		Value *float64 `json:"value"`
		clockDetail
	}{c.Value, clockDetail{c.Clock}}
	w.logAt(at, Event{Type: EventChange, Name: c.Point, Text: point.Title() + ": " + text, Detail: w.toJSON(detail)})
}

// stampedBy notes the device whose clock gave an alarm's time, unless that had to be moved.
func (w *writer) stampedBy(clock string, at stamp, e Event) Event {
	if clock != "" && at.t == at.sent {
		e.Detail = w.toJSON(clockDetail{clock})
	}
	return e
}

// Clock names the device whose own clock stamped the event. It is empty if the
// gateway's or the cloud's did.
func (e Event) Clock() string {
	var detail clockDetail
	if e.Type == EventChange || e.Type == EventAlarm || e.Type == EventRestored {
		_ = json.Unmarshal([]byte(e.Detail), &detail) // any other detail names no clock
	}
	return detail.Clock
}
