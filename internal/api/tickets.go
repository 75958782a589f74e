package api

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/alarms/tickets"
	"github.com/forewarn-ews/forewarn/internal/alarms/tickets/ticket"
	"github.com/forewarn-ews/forewarn/internal/auth"
)

// maxTickets bounds a page, since each open ticket's outage is looked up.
const maxTickets = 1000

func (s *server) ticketRoutes() []route {
	return translating(ticketError, subject("tickets",
		declare("GET /tickets", auth.Viewer, filtered, "List the tickets, newest first, without their notes", s.listTickets).searching(s.searches),
		declare("POST /tickets", auth.Operator, filtered, "Open a ticket, on an alarm or with a site and a title", s.openTicket).
			answers(http.StatusCreated).refuses(http.StatusConflict, "The alarm has one open"),
		declare("GET /tickets/{ticket}", auth.Viewer, filtered, "Show a ticket", s.getTicket),
		declare("PATCH /tickets/{ticket}", auth.Operator, filtered, "Change, annotate or close a ticket", s.changeTicket),
		declare("GET /tickets/assignees", auth.Operator, filtered, "List whom a ticket can be given to", s.listAssignees),
		declare("GET /tickets/settings", auth.Viewer, filtered, "Say which alarms open a ticket", s.getTicketSettings),
		declare("PATCH /tickets/settings", auth.Admin, wholeFleet, "Set which alarms open a ticket", s.setTicketSettings),
	))
}

func ticketError(err error) error {
	if why, ok := errors.AsType[tickets.Invalid](err); ok {
		return badRequest("%s", why)
	}
	return err
}

func (s *server) listTickets(r *request, in struct {
	States     string `query:"state" doc:"States, with commas"`
	Assignee   string `query:"assignee"`
	Unassigned bool   `query:"unassigned"`
	alarmQuery
	paging
}) (tickets.List, error) {
	shared, err := s.alarmFilter(r, in.alarmQuery)
	if err != nil {
		return tickets.List{}, err
	}
	f := ticket.Filter{AlarmFilter: shared, States: strings.FieldsFunc(in.States, func(c rune) bool { return c == ',' })}
	for _, state := range f.States {
		if !slices.Contains(tickets.States, state) {
			return tickets.List{}, badRequest("state %.60q is none of %s", state, strings.Join(tickets.States, ", "))
		}
	}
	if in.Assignee != "" {
		f.Assignee = &in.Assignee
	} else if in.Unassigned {
		f.Assignee = new("")
	}
	return s.Tickets.List(r.Context(), f, in.below(), min(in.limit(), maxTickets))
}

type ticketPath struct {
	ID int64 `path:"ticket"`
}

func (s *server) getTicket(r *request, in ticketPath) (tickets.View, error) {
	return s.Tickets.Ticket(r.Context(), in.ID)
}

func (s *server) openTicket(r *request, in body[tickets.Opening]) (tickets.View, error) {
	if err := s.checkTarget(r, in.Body.Alarm, in.Body.Site); err != nil {
		return tickets.View{}, err
	}
	k, err := s.Tickets.Open(r.lasting(), in.Body, r.author())
	if err == nil {
		r.aboutSite(k.Site, fmt.Sprint("ticket ", k.ID))
	}
	return k, err
}

func (s *server) changeTicket(r *request, in struct {
	ticketPath
	Body tickets.Change
}) (tickets.View, error) {
	k, err := s.Tickets.Change(r.lasting(), in.ID, in.Body, r.author())
	r.aboutSite(k.Site, k.State+" "+k.RootCause)
	return k, err
}

type assigneeList struct {
	Assignees []string `json:"assignees"`
}

func (s *server) listAssignees(r *request, _ none) (assigneeList, error) {
	users, err := s.Store.Users(r.Context())
	names, scope := []string{}, s.visible(r)
	for _, u := range users {
		if scope.All() || slices.ContainsFunc(scope.Sites(), func(id string) bool { return u.Scope.Allows(id, s.Fleet.Tags(id)) }) {
			names = append(names, u.Name)
		}
	}
	return assigneeList{names}, err
}

func (s *server) getTicketSettings(r *request, _ none) (tickets.Settings, error) {
	settings, err := s.Tickets.Settings(r.Context())
	tagged := s.tagged(r)
	if !r.scope.All() && len(settings.Tags) > 0 {
		settings.Tags = slices.DeleteFunc(settings.Tags, func(tag string) bool { return tagged[tag] == nil })
		if len(settings.Tags) == 0 { // which would say that every site opens tickets
			settings.Priority = ""
		}
	}
	return settings, err
}

func (s *server) setTicketSettings(r *request, in body[later[tickets.Settings]]) (tickets.Settings, error) {
	settings, err := s.Tickets.Settings(r.Context())
	if err != nil {
		return settings, err
	}
	if err := in.Body.read(r, &settings); err != nil {
		return settings, err
	}
	if err := s.Tickets.SetSettings(r.lasting(), settings); err != nil {
		return settings, err
	}
	r.detail = fmt.Sprintf("priority %q, tags %q", settings.Priority, settings.Tags)
	return s.Tickets.Settings(r.Context())
}
