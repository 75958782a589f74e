package api

import (
	"fmt"
	"net/http"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/fleet/setup"
	"github.com/forewarn-ews/forewarn/internal/fleet/sitelist"
)

func (s *server) templateRoutes() []route {
	return subject("templates",
		declare("GET /templates", auth.Viewer, wholeFleet, "List the templates", s.listTemplates),
		declare("POST /templates", auth.Operator, wholeFleet, "Add a template, or make one of a site's set-up", s.addTemplate).
			answers(http.StatusCreated).bodyUpTo(maxDraft).refuses(http.StatusConflict, "The name is taken"),
		declare("GET /templates/{template}", auth.Viewer, wholeFleet, "Show a template, and how each of its sites stands to it", s.getTemplate),
		declare("POST /templates/{template}/preview", auth.Viewer, wholeFleet, "Show what a new version would do to each site", s.previewTemplate).bodyUpTo(maxDraft),
		declare("PUT /templates/{template}", auth.Operator, wholeFleet, "Send a new version to a few sites, and then to the rest", s.changeTemplate).
			bodyUpTo(maxDraft).refuses(http.StatusConflict, "The base is not the newest version"),
		declare("POST /templates/{template}/release", auth.Operator, wholeFleet, "Send the newest version to every site now", s.releaseTemplate),
		declare("DELETE /templates/{template}", auth.Operator, wholeFleet, "Delete a template; its sites keep their set-ups", s.deleteTemplate),
		declare("PUT /sites/{site}/template", auth.Operator, wholeFleet, "Have a site follow a template with its own values, or none", s.joinTemplate),
		declare("POST /site-imports/preview", auth.Admin, wholeFleet, "Show what a spreadsheet of sites would add and change", s.previewSiteImport).
			bodyUpTo(maxUpload).through(s.sheets),
		declare("POST /site-imports", auth.Admin, wholeFleet, "Add and update sites from a spreadsheet", s.importSites).
			bodyUpTo(maxUpload).through(s.sheets).refuses(http.StatusBadRequest, "A row is refused, and nothing was imported"),
		declare("POST /enrolments", auth.Admin, wholeFleet, "Give new passwords and enrolment commands to the sites that have never connected", s.reissueEnrolments).
			answers(http.StatusCreated),
	)
}

type templateList struct {
	Templates []change.Template `json:"templates"`
}

func (s *server) listTemplates(r *request, _ none) (templateList, error) {
	list, err := s.Setup.Templates(r.Context())
	return templateList{list}, err
}

func (s *server) addTemplate(r *request, in body[setup.NewTemplate]) (change.Template, error) {
	r.detail = fmt.Sprintf("%.100q", in.Body.Name)
	return s.Setup.AddTemplate(r.Context(), s.changer(r), in.Body)
}

type templatePath struct {
	ID int64 `path:"template"`
}

type templateView struct {
	change.Template
	Variables []string         `json:"variables"`
	Sites     []setup.Follower `json:"sites"`
}

func (s *server) getTemplate(r *request, in templatePath) (templateView, error) {
	t, sites, err := s.Setup.Followers(r.Context(), in.ID, nil)
	return templateView{t, setup.Variables(t.Spec), sites}, err
}

func (s *server) previewTemplate(r *request, in struct {
	templatePath
	Body change.Spec
}) (templateView, error) {
	t, sites, err := s.Setup.Followers(r.Context(), in.ID, &in.Body)
	return templateView{t, setup.Variables(in.Body), sites}, err
}

func (s *server) changeTemplate(r *request, in struct {
	templatePath
	Body setup.TemplateChange
}) (change.Template, error) {
	t, err := s.Setup.ChangeTemplate(r.Context(), s.changer(r), in.ID, in.Body)
	r.detail = fmt.Sprintf("%q, version %d", t.Name, t.Version)
	return t, err
}

func (s *server) releaseTemplate(r *request, in templatePath) (change.Template, error) {
	t, err := s.Setup.Release(r.Context(), in.ID)
	r.detail = fmt.Sprintf("%q, version %d", t.Name, t.Version)
	return t, err
}

func (s *server) deleteTemplate(r *request, in templatePath) (none, error) {
	t, err := s.Setup.DeleteTemplate(r.Context(), in.ID)
	r.detail = fmt.Sprintf("%q", t.Name)
	return none{}, err
}

func (s *server) joinTemplate(r *request, in struct {
	sitePath
	Body setup.Joining
}) (none, error) {
	in.Body.Site, r.detail = in.Site, fmt.Sprint("template ", in.Body.Template)
	return none{}, s.Setup.Join(r.Context(), in.Body)
}

func (s *server) importer() sitelist.Importer {
	return sitelist.Importer{Fleet: s.Fleet, Registry: s.Registry, Setup: s.Setup}
}

func (s *server) previewSiteImport(r *request, in body[sitelist.File]) (sitelist.Plan, error) {
	return s.importer().Preview(r.Context(), in.Body)
}

type siteImport struct {
	sitelist.Plan
	sitelist.Enrolments
}

func (s *server) importSites(r *request, in body[sitelist.File]) (done siteImport, err error) {
	var added []sitelist.Login
	done.Plan, added, err = s.importer().Import(r.Context(), in.Body)
	if err != nil {
		return done, err
	}
	r.detail = fmt.Sprintf("%d rows, %d sites added", len(done.Rows), len(added))
	done.Enrolments, err = s.enrolments(r, added)
	return done, err
}

func (s *server) reissueEnrolments(r *request, in body[struct{ Tag string }]) (sitelist.Enrolments, error) {
	logins, err := s.importer().Reissue(r.Context(), in.Body.Tag, r.author())
	if err != nil {
		return sitelist.Enrolments{}, err
	}
	r.detail = fmt.Sprintf("%d sites", len(logins))
	return s.enrolments(r, logins)
}

func (s *server) enrolments(r *request, logins []sitelist.Login) (sitelist.Enrolments, error) {
	return s.importer().Enrolments(logins, func(l sitelist.Login) string { return s.siteLogin(r, l.Site, l.Password).Enroll })
}
