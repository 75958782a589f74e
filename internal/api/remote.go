package api

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders/command"
	"github.com/forewarn-ews/forewarn/internal/fleet/setup"
	"github.com/forewarn-ews/forewarn/internal/format/duration"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// How long an order to switch may take to reach the site.
const (
	defaultWithin = time.Minute
	maxWithin     = 24 * time.Hour
)

func (s *server) remoteRoutes() []route {
	return subject("remote",
		declare("GET /sites/{site}/config", auth.Viewer, bySite, "Show the revision that a site runs", s.getRunningRevision).
			refuses(http.StatusNotFound, "Its gateway has reported none"),
		declare("GET /sites/{site}/revisions", auth.Viewer, bySite, "List the revisions, newest first, without their text", s.listRevisions),
		declare("POST /sites/{site}/revisions", auth.Operator, bySite, "Send a site a new site file", s.addRevision).
			answers(http.StatusCreated).bodyUpTo(maxDraft).
			refuses(http.StatusBadRequest, "The file has problems").refuses(http.StatusConflict, "The base is not the newest revision"),
		declare("GET /sites/{site}/revisions/{number}", auth.Viewer, bySite, "Show a revision", s.getRevision),
		declare("DELETE /sites/{site}/revisions/{number}", auth.Operator, bySite, "Cancel a pending revision and those after it", s.cancelRevision),
		declare("GET /sites/{site}/revisions/{number}/diff", auth.Viewer, bySite, "Compare a revision with the one it was made from", s.getRevisionDiff),
		declare("GET /sites/{site}/outputs", auth.Viewer, bySite, "List a site's outputs", s.listOutputs),
		declare("POST /sites/{site}/outputs/{output}", auth.Operator, bySite, "Switch an output, given the right to", s.switchOutput).answers(http.StatusAccepted),
		declare("GET /sites/{site}/commands", auth.Viewer, bySite, "List the commands, newest first", s.listCommands),
		declare("GET /sites/{site}/commands/{command}", auth.Viewer, bySite, "Show a command", s.getCommand),
	)
}

type revisionPath struct {
	sitePath
	Number int64 `path:"number"`
}

func (s *server) getRunningRevision(r *request, in sitePath) (change.Revision, error) {
	return s.getRevision(r, revisionPath{sitePath: in})
}

type revisionList struct {
	Revisions []change.Revision `json:"revisions"`
}

func (s *server) listRevisions(r *request, in struct {
	sitePath
	paging
}) (revisionList, error) {
	list, err := s.Store.Revisions(r.Context(), in.Site, in.below(), in.limit())
	return revisionList{list}, err
}

func (s *server) getRevision(r *request, in revisionPath) (change.Revision, error) {
	revision, err := s.Store.Revision(r.Context(), in.Site, in.Number)
	if revision.Config != nil {
		revision.Text = site.HideCommentedSecrets(revision.Text) // the first gateways send them along
	}
	return revision, err
}

func (s *server) cancelRevision(r *request, in revisionPath) (none, error) {
	return none{}, s.Store.CancelRevision(r.Context(), in.Site, in.Number)
}

type newRevision struct {
	wire.Config
	Base    int64 `required:"true"`
	Comment string
}

func (s *server) addRevision(r *request, given struct {
	sitePath
	Body newRevision
}) (change.Revision, error) {
	in := given.Body
	made, err := s.Setup.Revise(r.Context(), s.changer(r), given.Site, change.Revision{Base: in.Base, Comment: in.Comment, Config: &in.Config})
	if err == nil {
		r.detail = fmt.Sprintf("revision %d %s", made.Number, made.Comment)
		r.effect().order = auth.Order{Kind: auth.OrderRevision, ID: fmt.Sprint(made.Number)}
	}
	return made, setupRefusal(r, err)
}

// setupRefusal lists a site file's problems with their lines, for an editor to show in place.
func setupRefusal(r *request, err error) error {
	switch {
	case errors.Is(err, setup.ErrTooLarge):
		return refuse(http.StatusRequestEntityTooLarge, "%v", err)
	case errors.Is(err, setup.ErrBroker):
		return refuse(http.StatusForbidden, "%v, and yours is %s", err, r.who.Role)
	case errors.Is(err, setup.ErrSwitch):
		return refuse(http.StatusForbidden, "%v", err)
	case !errors.As(err, new(setup.BadFile)):
		return err
	}
	list := []map[string]any{}
	problems, _ := errors.AsType[site.Problems](err)
	for _, p := range problems {
		list = append(list, map[string]any{"file": p.File, "line": p.Line, "cause": p.Cause})
	}
	return &refusal{status: http.StatusBadRequest, text: err.Error(), more: map[string]any{"problems": list}}
}

type switching struct {
	On     *bool  `required:"true"`
	Within string `doc:"How long it may take to reach the site; 1m by default"`
	ID     string `doc:"A repeat with the same id switches once"`
}

func (s *server) switchOutput(r *request, given struct {
	sitePath
	Output string `path:"output"`
	Body   switching
}) (command.Command, error) {
	if !r.who.Switches() {
		return command.Command{}, refuse(http.StatusForbidden, "this needs the right to switch outputs, which an admin can give")
	}
	output, in := given.Output, given.Body
	view, err := s.site(r, given.Site)
	if err != nil {
		return command.Command{}, err
	}
	within, err := duration.Parse(cmp.Or(in.Within, defaultWithin.String()))
	switch {
	case !slices.ContainsFunc(view.Outputs, func(o wire.OutputInfo) bool { return o.Name == output }):
		return command.Command{}, refuse(http.StatusNotFound, "site %s has no output %.80q", view.ID, output)
	case in.On == nil:
		return command.Command{}, badRequest(`"on" must be true or false`)
	case err != nil:
		return command.Command{}, badRequest(`"within" must be a duration from 1s to 24h: %v`, err)
	case within < time.Second || within > maxWithin:
		return command.Command{}, badRequest(`"within" must be a duration from 1s to 24h, such as "5m"`)
	case in.ID != "" && !wire.ValidSiteID(in.ID):
		return command.Command{}, badRequest(`"id" must be 1 to 64 letters, digits, - and _`)
	}
	r.detail = output + " off"
	if *in.On {
		r.detail = output + " on"
	}
	added, err := s.Orders.Command(r.lasting(), view.ID, wire.Command{ID: in.ID, Do: wire.DoSet, Output: output, On: *in.On, By: r.author(), Expires: time.Now().Add(within)})
	r.effect().order = auth.Order{Kind: auth.OrderCommand, ID: added.ID}
	return added, err
}

type commandList struct {
	Commands []command.Command `json:"commands"`
}

func (s *server) listCommands(r *request, in struct {
	sitePath
	limited
}) (commandList, error) {
	list, err := s.Store.Commands(r.Context(), in.Site, in.limit())
	return commandList{list}, err
}

func (s *server) getCommand(r *request, in struct {
	sitePath
	Command string `path:"command"`
}) (command.Command, error) {
	return s.Store.Command(r.Context(), in.Site, in.Command)
}
