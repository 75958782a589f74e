package wire

import (
	"cmp"
	"maps"
	"strconv"
)

// MaxStates bounds the States of a point.
const MaxStates = 200

// PointInfo describes one point.
type PointInfo struct {
	Name   string            `json:"name"`
	Unit   string            `json:"unit,omitempty"`
	Bool   bool              `json:"bool,omitempty"`
	Every  float64           `json:"every,omitempty" doc:"The longest normal gap between readings, in seconds"`
	Label  string            `json:"label,omitempty" doc:"What people call it"`
	States map[string]string `json:"states,omitempty" doc:"Names of its values, by the value in decimal"`
	Asset  string            `json:"asset,omitempty" doc:"The one asset that the point is of, if that is known"`
}

// Equal reports whether two descriptions say the same.
func (p PointInfo) Equal(q PointInfo) bool {
	return p.Name == q.Name && p.Unit == q.Unit && p.Bool == q.Bool && p.Every == q.Every &&
		p.Label == q.Label && p.Asset == q.Asset && maps.Equal(p.States, q.States)
}

// Title is what people call the point.
func (p PointInfo) Title() string { return cmp.Or(p.Label, p.Name) }

// StateKey is the key of a value in States.
func StateKey(v float64) string {
	if v == 0 {
		return "0" // also for -0
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

// clean drops wording that is unfit to show, since the point is of use without it.
func (p *PointInfo) clean() {
	if checkName("label", p.Label) != nil {
		p.Label = ""
	}
	if checkName("asset", p.Asset) != nil {
		p.Asset = ""
	}
	if len(p.States) > MaxStates {
		p.States = nil
	}
	maps.DeleteFunc(p.States, func(value, name string) bool {
		return checkName("value", value) != nil || checkName("state", name) != nil
	})
}
