// Package tickets follows work at the sites from an alarm or a report to its
// close, and puts the root cause on the outage that it was about.
package tickets

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/tickets/ticket"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	settingsName = "tickets"
	feedBatch    = 200
	// followGap lets a busy fleet's alarms share a commit.
	followGap         = 250 * time.Millisecond
	retryAfter        = 5 * time.Second
	restorationsEvery = time.Hour
)

// Invalid refuses a request, in words for its author.
type Invalid string

func (e Invalid) Error() string { return string(e) }

func invalid(format string, args ...any) error { return Invalid(fmt.Sprintf(format, args...)) }

// Settings say which alarms open a ticket by themselves.
type Settings struct {
	Priority wire.Priority `json:"priority" enum:",low,medium,high"` // this or higher; empty for none
	Tags     []string      `json:"tags"`                             // at sites with any of these; empty for all
}

// Store is what the tickets need of the database.
type Store interface {
	Ticket(ctx context.Context, id int64) (ticket.Ticket, error)
	Tickets(ctx context.Context, f ticket.Filter, visit func(ticket.Ticket)) error
	AddTicket(ctx context.Context, k ticket.Ticket) (int64, store.Event, error)
	SaveTicket(ctx context.Context, k ticket.Ticket, notes []ticket.Note, done string, now time.Time) (store.Event, error)
	SetTicketRestored(ctx context.Context, k ticket.Ticket) error
	TicketsBehind(ctx context.Context) (bool, error)
	FollowAlarms(ctx context.Context, fn func(ticket.Feed)) ([]store.Event, error)

	Occurrence(ctx context.Context, id int64) (alarm.Occurrence, error)
	Raises(ctx context.Context, f alarm.Filter, span indices.Span, visit func(alarm.Brief)) error
	Histories(ctx context.Context, assets []store.Ref, span indices.Span, visit func(indices.History)) error
	User(ctx context.Context, name string) (auth.User, error)
	AlarmSettings(ctx context.Context, name string, v any) error
	SetAlarmSettings(ctx context.Context, name string, v any) error
}

// Service is safe for concurrent use.
type Service struct {
	store   Store
	fleet   *fleet.Fleet
	history *history.Service
	log     *slog.Logger
	editing sync.Mutex // held from reading a ticket to saving it

	listeners []func(store.Ref)
}

// New makes a Service.
func New(s Store, f *fleet.Fleet, h *history.Service, log *slog.Logger) *Service {
	return &Service{store: s, fleet: f, history: h, log: log}
}

// Settings returns those in force.
func (s *Service) Settings(ctx context.Context) (Settings, error) {
	settings := Settings{Tags: []string{}}
	err := s.store.AlarmSettings(ctx, settingsName, &settings)
	return settings, err
}

// SetSettings takes effect with the next alarm.
func (s *Service) SetSettings(ctx context.Context, settings Settings) error {
	if settings.Priority != "" && settings.Priority.Rank() < 0 {
		return Invalid(`"priority" must be low, medium, high, or empty for no tickets`)
	}
	if len(settings.Tags) > wire.MaxTags {
		return invalid(`"tags" may list %d at most`, wire.MaxTags)
	}
	settings.Tags = append([]string{}, settings.Tags...)
	return s.store.SetAlarmSettings(ctx, settingsName, settings)
}

// Run follows the alarm feed, of which changed gives notice, until ctx ends.
func (s *Service) Run(ctx context.Context, changed <-chan struct{}) {
	loop := worker.Start(ctx, "the opening of tickets", 10*time.Minute)
	defer loop.End()
	for due := time.Now().Add(restorationsEvery); ctx.Err() == nil; wait.For(ctx, followGap) {
		err := s.followAlarms(ctx)
		if err == nil && time.Now().After(due) {
			err, due = s.storeRestorations(ctx), time.Now().Add(restorationsEvery)
		}
		loop.Round(err)
		if err != nil && ctx.Err() == nil {
			s.log.Error("cannot keep the tickets up to date; trying again", "error", err)
		}
		wait.ForOrWake(ctx, retryAfter, changed)
	}
}

func (s *Service) followAlarms(ctx context.Context) error {
	for {
		if behind, err := s.store.TicketsBehind(ctx); err != nil || !behind {
			return err
		}
		settings, err := s.Settings(ctx)
		if err != nil {
			return err
		}
		events, err := s.store.FollowAlarms(ctx, func(feed ticket.Feed) {
			ticket.Follow(feed, feedBatch, func(o alarm.Occurrence) bool { return s.wanted(settings, o) }, time.Now())
		})
		if err != nil {
			return err
		}
		s.fleet.Announce(events...)
	}
}

func (s *Service) wanted(settings Settings, o alarm.Occurrence) bool {
	if settings.Priority == "" || o.Priority.Rank() < settings.Priority.Rank() || o.Held != "" {
		return false
	}
	return len(settings.Tags) == 0 || slices.ContainsFunc(s.fleet.Tags(o.Site), func(tag string) bool { return slices.Contains(settings.Tags, tag) })
}
