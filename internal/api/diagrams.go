package api

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/diagram"
	"github.com/forewarn-ews/forewarn/internal/diagram/catalog"
	"github.com/forewarn-ews/forewarn/internal/diagram/topology"
)

// maxDiagramBody holds the longest description, escaped.
const maxDiagramBody = 8 * topology.MaxText

func (s *server) diagramRoutes() []route {
	return translating(diagramRefusal, subject("diagrams",
		declare("GET /sites/{site}/diagram", auth.Viewer, bySite, "Show the single-line diagram's description and layout", s.getDiagram),
		declare("PUT /sites/{site}/diagram", auth.Operator, bySite, "Save a new version; an empty text removes the diagram", s.saveDiagram).
			bodyUpTo(maxDiagramBody).refuses(http.StatusConflict, "A newer version was saved"),
		declare("POST /sites/{site}/diagram/check", auth.Viewer, bySite, "Lay out a draft, or list its mistakes", s.checkDiagram).bodyUpTo(maxDiagramBody),
		declare("GET /sites/{site}/diagram/versions", auth.Viewer, bySite, "List the versions, newest first", s.listDiagramVersions),
		declare("GET /sites/{site}/diagram/model", auth.Viewer, bySite, "Propose a live model from the diagram", s.proposeModel).through(s.drafting),
		declare("PUT /sites/{site}/diagram/model", auth.Operator, bySite, "Make the proposed model, or bring it up to date", s.acceptModel).
			refuses(http.StatusConflict, "The proposal has changed, or there is none"),
	))
}

func diagramRefusal(err error) error {
	if bad, ok := errors.AsType[topology.Problem](err); ok {
		return &refusal{status: http.StatusBadRequest, text: bad.Error(), more: map[string]any{"line": bad.Line}}
	}
	return modelRefusal(err)
}

func (s *server) getDiagram(r *request, in sitePath) (diagram.SiteDiagram, error) {
	return s.Diagrams.Get(r.Context(), in.Site)
}

type diagramDraft struct {
	Text string `json:"text" required:"true"`
}

type diagramEdit struct {
	Text    *string `json:"text" required:"true"`
	Version int64   `json:"version" doc:"The one that was edited; 0 for the first"`
}

func (s *server) saveDiagram(r *request, in struct {
	sitePath
	Body diagramEdit
}) (diagram.SiteDiagram, error) {
	if in.Body.Text == nil {
		return diagram.SiteDiagram{}, badRequest(`give "text"; an empty one removes the diagram`)
	}
	saved, err := s.Diagrams.Save(r.lasting(), in.Site, *in.Body.Text, in.Body.Version, r.author())
	if err == nil && saved.Text == "" {
		r.detail = fmt.Sprintf("version %d, which removes the diagram", saved.Version)
	} else if err == nil {
		r.detail = fmt.Sprintf("version %d", saved.Version)
	}
	return saved, err
}

func (s *server) checkDiagram(r *request, in struct {
	sitePath
	Body diagramDraft
}) (diagram.Drawn, error) {
	return s.Diagrams.Check(r.Context(), in.Site, in.Body.Text)
}

type diagramVersionList struct {
	Versions []catalog.DiagramVersion `json:"versions"`
}

func (s *server) listDiagramVersions(r *request, in sitePath) (diagramVersionList, error) {
	versions, err := s.Diagrams.Versions(r.Context(), in.Site)
	return diagramVersionList{versions}, err
}

func (s *server) proposeModel(r *request, in sitePath) (diagram.Proposal, error) {
	return s.Diagrams.Propose(r.Context(), in.Site, func(sites []string) bool { return s.seesAll(r, sites) })
}

type acceptedProposal struct {
	Digest string `json:"digest" required:"true"`
}

func (s *server) acceptModel(r *request, in struct {
	sitePath
	Body acceptedProposal
}) (diagram.Proposal, error) {
	p, err := s.Diagrams.Accept(r.lasting(), in.Site, in.Body.Digest, r.author(), func(sites []string) bool { return s.seesAll(r, sites) })
	if err == nil {
		r.detail = fmt.Sprintf("model %d", p.Model)
	}
	return p, err
}
