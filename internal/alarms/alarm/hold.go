package alarm

import (
	"cmp"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

const holdExpired = "its time was up"

// Hold keeps an alarm, or every alarm of a site, from calling for attention.
// It covers later raises too, which are still recorded.
type Hold struct {
	ID     int64       `json:"id"`
	Site   string      `json:"site"`
	Source string      `json:"source,omitempty"`
	Name   string      `json:"name,omitempty"` // empty for the whole site
	Text   string      `json:"text,omitempty"`
	State  string      `json:"state" enum:"shelved,suppressed,out_of_service"` // Shelved, Suppressed or OutOfService
	By     string      `json:"by"`
	Why    string      `json:"why"`
	Since  wire.Moment `json:"since" nullable:"false"`
	Until  wire.Moment `json:"until"` // 0: until it is released

	Kept bool `json:"kept,omitempty" doc:"This earlier hold says more than the one asked for, and stays in its place"`
}

type holdTable interface {
	// HoldOn finds the alarm's own hold in force, or else its site's; the zero Hold if neither.
	HoldOn(source, name string) Hold
	// HoldOf finds the hold placed on just that alarm or, with no name, on the site.
	HoldOf(source, name string) (Hold, bool)
	InsertHold(Hold) int64
	// DeleteHold leaves the hold's occurrences with their Held and no Hold.
	DeleteHold(id int64)
}

func (h Hold) subject() string { return cmp.Or(h.Name, "every alarm of the site") }

// Describe says who placed the hold, until when and why.
func (h Hold) Describe() string {
	act := h.State + " " + h.subject()
	if h.State == OutOfService {
		act = "took " + h.subject() + " out of service"
	}
	if h.Until != 0 {
		act += h.Until.Time().Format(" until 2006-01-02 15:04 UTC")
	}
	return withReason(h.By+" "+act, h.Why)
}

func (h Hold) ended() string {
	return h.subject() + " is no longer " + strings.ReplaceAll(h.State, "_", " ")
}

// Outranks reports whether h says more than another hold on the same alarm or site
// would: work on the equipment goes before a choice of design, and that before a nuisance.
func (h Hold) Outranks(other Hold) bool {
	order := []string{Shelved, Suppressed, OutOfService}
	return slices.Index(order, h.State) > slices.Index(order, other.State)
}

// Hold places a hold, in place of any on the same alarm or site.
func (s Site) Hold(h Hold) Hold {
	if old, ok := s.Table.HoldOf(h.Source, h.Name); ok {
		s.Table.DeleteHold(old.ID)
	}
	h.Since = s.Now
	h.ID = s.Table.InsertHold(h)
	s.applyHolds("", holdExpired)
	s.Table.LogAction(h.Name, h.Describe())
	return h
}

// Release ends a hold before its time.
func (s Site) Release(h Hold, by, why string) {
	s.Table.DeleteHold(h.ID)
	s.applyHolds(by, why)
	s.Table.LogAction(h.Name, withReason(h.ended()+", released by "+by, why))
}

// Expire ends a hold whose time is up.
func (s Site) Expire(h Hold) {
	s.Table.DeleteHold(h.ID)
	s.applyHolds("", holdExpired)
	s.Table.LogAction(h.Name, withReason(h.ended(), holdExpired))
}

// applyHolds brings the site's open occurrences in line with its holds. by and
// why explain any release.
func (s Site) applyHolds(by, why string) {
	for _, o := range s.Table.AllOpen() {
		h := s.Table.HoldOn(o.Source, o.Name)
		switch {
		case h.ID == 0 && o.Held == "", o.Hold != nil && o.Hold.ID == h.ID:
			continue
		case h.ID == 0:
			s.change(o, s.Now, KindReleased, by, why)
		default:
			s.change(o, s.Now, h.State, h.By, h.Why)
		}
		o.Held, o.Hold, o.Open = h.State, nil, o.Active()
		if o.Active() && h.ID != 0 {
			o.Hold = &h
		}
		s.Table.Save(o)
	}
}
