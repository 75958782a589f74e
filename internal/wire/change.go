package wire

// Change is a position or an indication that a device reported as changed: one
// line of a sequence of events.
type Change struct {
	Point string   `json:"point"`
	Value *float64 `json:"value"`           // nil: invalid, or between positions
	Clock string   `json:"clock,omitempty"` // the device whose clock gave the record's time; empty: the sender's
}

// Clock names the device whose own clock gave the record's time, which a
// correction of the sender's clock must then leave alone. It is empty otherwise.
func (r *Record) Clock() string {
	switch {
	case r.Alarm != nil:
		return r.Alarm.Clock
	case r.Change != nil:
		return r.Change.Clock
	}
	return ""
}
