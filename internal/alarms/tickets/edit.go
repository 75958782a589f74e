package tickets

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/forewarn-ews/forewarn/internal/alarms/tickets/ticket"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Bounds on texts, in characters.
const (
	maxTitle = 2000 // as long as an alarm's
	maxNote  = 4000
	maxCause = 100
)

// States lists the states of a ticket.
var States = []string{ticket.Open, ticket.InProgress, ticket.Waiting, ticket.Closed}

// Fields are what can be set on a ticket, when opening it or later. Nil leaves
// one as it is.
type Fields struct {
	Title    *string
	Priority *wire.Priority
	Asset    *string
	Assignee *string
	Began    *time.Time
	Note     string
}

// Opening is a new ticket: for an occurrence of an alarm, or else for a site.
type Opening struct {
	Alarm int64
	Site  string
	Fields
}

// Change is a change to a ticket. The fields from RootCause on go with closing.
type Change struct {
	Fields
	State      string
	RootCause  string `json:"root_cause"`
	Reclassify wire.AssetState
	// ReplaceCause puts RootCause also on an outage that has another.
	ReplaceCause bool `json:"replace_cause"`
	// LeaveOut gives the starts of later outages that were not this ticket's.
	LeaveOut []time.Time `json:"leave_out"`
	// FaultFound says whether a warning was true.
	FaultFound *bool `json:"fault_found"`
}

// edit is a ticket being changed by somebody.
type edit struct {
	ticket.Ticket
	by      string
	now     time.Time
	changes []string
}

func (e *edit) did(format string, args ...any) {
	e.changes = append(e.changes, fmt.Sprintf(format, args...))
}

func (e *edit) note(kind, text string) []ticket.Note {
	if text == "" {
		return nil
	}
	return []ticket.Note{{T: wire.MomentOf(e.now), By: e.by, Kind: kind, Text: text}}
}

func cleaned(key, text string, limit int) (string, error) {
	if utf8.RuneCountInString(text) > limit {
		return "", invalid("%q is longer than %d characters", key, limit)
	}
	return wire.Storable(strings.TrimSpace(text)), nil
}

func invisible(r rune) bool { return unicode.IsSpace(r) || !unicode.IsGraphic(r) }

func spoken[S ~string](state S) string { return strings.ReplaceAll(string(state), "_", " ") }

// Open opens a ticket.
func (s *Service) Open(ctx context.Context, in Opening, by string) (View, error) {
	e := &edit{by: by, now: time.Now()}
	switch {
	case in.Alarm != 0:
		o, err := s.store.Occurrence(ctx, in.Alarm)
		if err != nil {
			return View{}, err
		} else if in.Site != "" && in.Site != o.Site {
			return View{}, invalid("alarm %d is not of site %.80q", o.ID, in.Site)
		}
		e.Ticket = ticket.For(o, e.now)
	case in.Site == "":
		return View{}, Invalid(`give a "site", or the id of an "alarm"`)
	case !s.fleet.Has(in.Site):
		return View{}, fmt.Errorf("site %.80q %w", in.Site, store.ErrNotFound)
	default:
		e.Ticket = ticket.Ticket{Site: in.Site, Priority: wire.Medium, Began: wire.MomentOf(e.now), Opened: wire.MomentOf(e.now)}
	}
	if err := s.set(ctx, e, &in.Fields); err != nil {
		return View{}, err
	}
	e.OpenedBy, e.Notes = by, e.note(ticket.NoteWritten, in.Note)
	id, event, err := s.store.AddTicket(ctx, e.Ticket)
	if err != nil {
		return View{}, err
	}
	s.fleet.Announce(event)
	s.tell(e.Ticket)
	return s.Ticket(ctx, id)
}

// set checks and applies f, and cleans its note.
func (s *Service) set(ctx context.Context, e *edit, f *Fields) (err error) {
	f.Note, err = cleaned("note", f.Note, maxNote)
	if err != nil {
		return err
	}
	if f.Title != nil && *f.Title != e.Title {
		e.Title, err = cleaned("title", *f.Title, maxTitle)
		if err != nil {
			return err
		}
		e.did("changed the title")
	}
	if f.Priority != nil && *f.Priority != e.Priority {
		e.Priority = *f.Priority
		e.did("set the priority to %s", e.Priority)
	}
	if f.Began != nil && wire.MomentOf(*f.Began) != e.Began {
		e.Began = wire.MomentOf(*f.Began)
		if !store.Believable(int64(e.Began), e.now.UnixMilli()) {
			return Invalid(`"began" must be in the past, and not before 2001`)
		}
		e.did("set the start to %s", f.Began.UTC().Format("2006-01-02 15:04 UTC"))
	}
	switch {
	case strings.TrimFunc(e.Title, invisible) == "":
		return Invalid(`a ticket needs a "title"`)
	case e.Priority.Rank() < 0:
		return Invalid(`"priority" must be low, medium or high`)
	}
	if err := s.setAsset(e, f.Asset); err != nil {
		return err
	}
	return s.assign(ctx, e, f.Assignee)
}

func (s *Service) setAsset(e *edit, asset *string) error {
	if asset == nil || *asset == e.Asset {
		return nil
	}
	site, ok := s.fleet.Site(e.Site)
	if *asset != "" && (!ok || !slices.ContainsFunc(site.Assets, func(a fleet.AssetView) bool { return a.Name == *asset })) {
		return invalid("site %q has no asset %.200q", e.Site, *asset)
	}
	e.Asset = *asset
	e.did("set the asset to %s", cmp.Or(e.Asset, "none"))
	return nil
}

func (s *Service) assign(ctx context.Context, e *edit, name *string) error {
	if name == nil || strings.EqualFold(*name, e.Assignee) {
		return nil
	}
	e.Assignee = ""
	if *name != "" {
		user, err := s.store.User(ctx, wire.Storable(*name))
		if errors.Is(err, store.ErrNotFound) || err == nil && !user.Scope.Allows(e.Site, s.fleet.Tags(e.Site)) {
			return invalid("there is no user %.100q to assign it to", *name)
		} else if err != nil {
			return err
		}
		e.Assignee = user.Name
	}
	e.did("assigned it to %s", cmp.Or(e.Assignee, "nobody"))
	return nil
}

// Change changes a ticket, adds a note to it, or closes or reopens it.
func (s *Service) Change(ctx context.Context, id int64, c Change, by string) (View, error) {
	s.editing.Lock()
	defer s.editing.Unlock()
	before, err := s.store.Ticket(ctx, id)
	if err != nil {
		return View{}, err
	}
	e := &edit{Ticket: before, by: by, now: time.Now()}
	if err := s.apply(ctx, e, &c); err != nil {
		return View{}, errors.Join(err, s.withdraw(ctx, e.Ticket, before, by))
	}
	done := strings.Join(e.changes, ", ")
	if done+c.Note == "" {
		return s.Ticket(ctx, id)
	}
	event, err := s.store.SaveTicket(ctx, e.Ticket, slices.Concat(e.note(ticket.NoteChange, done), e.note(ticket.NoteWritten, c.Note)),
		fmt.Sprintf("Ticket %d: %s %s", id, by, cmp.Or(done, "added a note")), e.now)
	if err != nil {
		return View{}, errors.Join(err, s.withdraw(ctx, e.Ticket, before, by))
	}
	s.fleet.Announce(event)
	s.tell(e.Ticket)
	if err := s.withdraw(ctx, before, e.Ticket, by); err != nil {
		return View{}, fmt.Errorf("take the root cause of reopened ticket %d off its outage: %w", id, err)
	}
	return s.Ticket(ctx, id)
}

func (s *Service) apply(ctx context.Context, e *edit, c *Change) error {
	was, state := e.State, cmp.Or(c.State, e.State)
	if err := s.set(ctx, e, &c.Fields); err != nil {
		return err
	}
	explained := c.RootCause != "" || c.Reclassify != "" || c.FaultFound != nil
	switch {
	case !slices.Contains(States, state):
		return invalid(`"state" must be one of %s`, strings.Join(States, ", "))
	case c.FaultFound != nil && (state != ticket.Closed || !e.AboutWarning()):
		return Invalid(`"fault_found" goes with "state": "closed", on the ticket of a warning of drift or low yield`)
	case explained && state != ticket.Closed:
		return Invalid(`"root_cause" and "reclassify" go with "state": "closed"`)
	case was == ticket.Closed && state == was && (explained || len(e.changes) > 0):
		return store.Conflict(fmt.Sprintf("ticket %d is closed; reopen it to change it", e.ID))
	case state == was:
		return nil
	}
	e.State = state
	if state != ticket.Open {
		e.Responded = cmp.Or(e.Responded, wire.MomentOf(e.now))
	}
	switch {
	case state == ticket.Closed:
		return s.close(ctx, e, c)
	case was == ticket.Closed:
		e.Closed, e.Restored, e.RootCause, e.FaultFound, e.Outage, e.Later = 0, 0, "", nil, nil, nil
		e.did("reopened it")
	default:
		e.did("marked it %s", spoken(state))
	}
	return nil
}
