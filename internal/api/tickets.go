package api

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/alarms/tickets"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// maxTickets bounds a page, since each open ticket's outage is looked up.
const maxTickets = 1000

func (s *server) ticketRoutes() []route {
	return []route{
		{"GET /tickets", store.Viewer, http.StatusOK, s.listTickets},
		{"POST /tickets", store.Operator, http.StatusCreated, s.openTicket},
		{"GET /tickets/{ticket}", store.Viewer, http.StatusOK, s.showTicket},
		{"PATCH /tickets/{ticket}", store.Operator, http.StatusOK, s.changeTicket},
		{"GET /tickets/assignees", store.Operator, http.StatusOK, s.ticketAssignees},
		{"GET /tickets/settings", store.Viewer, http.StatusOK, func(r *request) (any, error) { return s.Tickets.Settings(r.Context()) }},
		{"PATCH /tickets/settings", store.Admin, http.StatusOK, s.setTicketSettings},
	}
}

func ticketError(err error) error {
	if why, ok := errors.AsType[tickets.Invalid](err); ok {
		return badRequest("%s", why)
	}
	return err
}

func (s *server) listTickets(r *request) (any, error) {
	shared, err := s.alarmFilter(r)
	if err != nil {
		return nil, err
	}
	below, limit, err := r.page()
	if err != nil {
		return nil, err
	}
	f := store.TicketFilter{AlarmFilter: shared, States: strings.FieldsFunc(r.param("state"), func(c rune) bool { return c == ',' })}
	for _, state := range f.States {
		if !slices.Contains(tickets.States, state) {
			return nil, badRequest("state %.60q is none of %s", state, strings.Join(tickets.States, ", "))
		}
	}
	if name := r.param("assignee"); name != "" {
		f.Assignee = &name
	} else if r.param("unassigned") == "true" {
		f.Assignee = new("")
	}
	return s.Tickets.List(r.Context(), f, below, min(limit, maxTickets))
}

func (s *server) showTicket(r *request) (any, error) {
	id, err := r.pathID("ticket")
	if err != nil {
		return nil, err
	}
	return s.Tickets.Ticket(r.Context(), id)
}

func (s *server) openTicket(r *request) (any, error) {
	var in tickets.Opening
	if err := r.body(&in); err != nil {
		return nil, err
	}
	k, err := s.Tickets.Open(r.lasting(), in, r.author())
	if err == nil {
		r.aboutSite(k.Site, fmt.Sprint("ticket ", k.ID))
	}
	return k, ticketError(err)
}

func (s *server) changeTicket(r *request) (any, error) {
	id, err := r.pathID("ticket")
	if err != nil {
		return nil, err
	}
	var in tickets.Change
	if err := r.body(&in); err != nil {
		return nil, err
	}
	k, err := s.Tickets.Change(r.lasting(), id, in, r.author())
	r.aboutSite(k.Site, k.State+" "+k.RootCause)
	return k, ticketError(err)
}

func (s *server) ticketAssignees(r *request) (any, error) {
	users, err := s.Store.Users(r.Context())
	names := make([]string, len(users))
	for i, u := range users {
		names[i] = u.Name
	}
	return map[string]any{"assignees": names}, err
}

func (s *server) setTicketSettings(r *request) (any, error) {
	settings, err := s.Tickets.Settings(r.Context())
	if err != nil {
		return nil, err
	}
	if err := r.body(&settings); err != nil {
		return nil, err
	}
	if err := s.Tickets.SetSettings(r.lasting(), settings); err != nil {
		return nil, ticketError(err)
	}
	r.detail = fmt.Sprintf("priority %q, tags %q", settings.Priority, settings.Tags)
	return s.Tickets.Settings(r.Context())
}
