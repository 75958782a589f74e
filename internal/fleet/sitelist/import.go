package sitelist

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/fleet/label"
	"github.com/forewarn-ews/forewarn/internal/fleet/setup"
	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// MaxRows bounds the sites in one file.
const MaxRows = 2000

// Importer is what an import is built on.
type Importer struct {
	Fleet    *fleet.Fleet
	Registry *fleet.Registry
	Setup    *setup.Service
}

// File is a spreadsheet, with the template for the rows that name none.
type File struct {
	File     []byte `required:"true" doc:"CSV or xlsx"`
	Template int64  `doc:"Without one, a site keeps the template that it has"`
}

// Row is what an import does for one line of the file.
type Row struct {
	Sheet    string            `json:"sheet,omitempty"`
	Row      int               `json:"row"`
	ID       string            `json:"id"`
	Action   string            `json:"action" enum:"add,update,unchanged,refused"`
	Problem  string            `json:"problem"`
	Labels   label.Labels      `json:"labels"`
	Template string            `json:"template"`
	Values   map[string]string `json:"values"`

	joining setup.Joining
}

// Plan is what an import would do.
type Plan struct {
	Rows  []Row           `json:"rows"`
	Notes []table.Problem `json:"notes"`
}

// Preview reads a file and changes nothing.
func (im Importer) Preview(ctx context.Context, in File) (Plan, error) {
	file, err := table.Read(in.File, columns(), table.Options{})
	if err != nil {
		return Plan{}, fleet.Invalid(err.Error())
	}
	templates, err := im.Setup.Templates(ctx)
	if err != nil {
		return Plan{}, err
	} else if in.Template != 0 && !slices.ContainsFunc(templates, func(t change.Template) bool { return t.ID == in.Template }) {
		return Plan{}, fleet.Missing(fmt.Sprintf("template %d not found", in.Template))
	}
	p := planner{Importer: im, templates: templates, chosen: in.Template, ids: map[string]string{}, rows: map[string]int{}}
	for _, id := range im.Fleet.IDs() {
		p.ids[strings.ToLower(id)] = id
	}
	plan := Plan{Rows: []Row{}, Notes: append([]table.Problem{}, file.Notes...)}
	for _, t := range file.Tables {
		for _, line := range t.Rows {
			r := row{t, line}
			if id := r.text("id"); line.Remark() && t.Header.Filled() > 1 && !wire.ValidSiteID(id) || strings.HasPrefix(id, "#") || table.Fold(id) == "total" {
				plan.Notes = append(plan.Notes, t.Problem(line, "%s is taken as a remark, and no site", table.Quote(line.First())))
				continue
			} else if len(plan.Rows) == MaxRows {
				return Plan{}, fleet.Invalidf("a file may have %d sites; split it", MaxRows)
			}
			planned, err := p.plan(ctx, r)
			if err != nil {
				return Plan{}, err
			}
			plan.Rows = append(plan.Rows, planned)
			if im.Fleet.Retired(planned.ID, "") {
				plan.Notes = append(plan.Notes, t.Problem(line, "site %s is retired, and stays so until you reinstate it", planned.ID))
			}
		}
	}
	return plan, nil
}

type planner struct {
	Importer
	templates []change.Template
	chosen    int64
	ids       map[string]string // of the sites that exist, by their lower case
	rows      map[string]int    // where each has been seen, likewise
}

// plan fails only for a reason that is not the row's.
func (p *planner) plan(ctx context.Context, r row) (Row, error) {
	key := strings.ToLower(r.text("id"))
	out := Row{Sheet: r.Sheet, Row: r.N, ID: cmp.Or(p.ids[key], r.text("id")), Action: "refused", Values: map[string]string{}}
	member, err := p.Setup.Membership(ctx, out.ID)
	if err != nil {
		return out, err
	}
	had, first := p.Fleet.Labels(out.ID), p.rows[key]
	p.rows[key] = cmp.Or(first, r.N)
	t, unknown := p.template(r.text("template"), member)
	out.Labels, out.Values, err = r.read(had, member.Values, t.Spec)
	out.Template, out.joining = t.Name, setup.Joining{Site: out.ID, Template: t.ID, Values: out.Values}
	switch {
	case !wire.ValidSiteID(out.ID):
		err = fmt.Errorf("the site id %s must be 1 to 64 letters, digits, - and _", table.Quote(out.ID))
	case first != 0:
		err = fmt.Errorf("site %s is in row %d too", out.ID, first)
	case t.ID == 0 && out.Values[setup.Phonebook] != "":
		err = cmp.Or(unknown, errors.New("a phonebook reaches a gateway through a template: choose one"))
	}
	err = cmp.Or(r.Overflow(r.Row), unknown, err, out.Labels.Check())
	if err == nil && t.ID != 0 && (p.ids[key] == "" || p.Fleet.Description(out.ID).Version == "") {
		err = setup.Fits(t.Spec, out.ID, had.With(out.Labels), out.Values) // one that has reported has a file to add to this
	}
	if had.Details == nil {
		had.Details = &map[string]string{}
	}
	switch {
	case err != nil || setup.CheckValues(t.Spec, out.Values) != nil:
		out.Problem = cmp.Or(err, setup.CheckValues(t.Spec, out.Values)).Error()
	case p.ids[key] == "":
		out.Action = "add"
	case reflect.DeepEqual(had.With(out.Labels), had) && member.Template == t.ID && maps.Equal(member.Values, out.Values):
		out.Action = "unchanged"
	default:
		out.Action = "update"
	}
	return out, nil
}

// template is the one that a row names, or else the one chosen for the file, or else the site's own.
func (p *planner) template(name string, m change.Member) (change.Template, error) {
	for _, t := range p.templates {
		if name == "" && t.ID == cmp.Or(p.chosen, m.Template) || name != "" && strings.EqualFold(t.Name, name) {
			return t, nil
		}
	}
	if name != "" {
		return change.Template{}, fmt.Errorf("there is no template %s", table.Quote(name))
	}
	return change.Template{}, nil
}

// Login is a site's new password.
type Login struct{ Site, Password string }

// Import does what Preview shows, if no row is refused, and returns the
// passwords of the sites that it added. Once begun it is finished.
func (im Importer) Import(ctx context.Context, in File) (plan Plan, added []Login, err error) {
	plan, err = im.Preview(ctx, in)
	if err != nil {
		return plan, nil, err
	}
	if i := slices.IndexFunc(plan.Rows, func(r Row) bool { return r.Problem != "" }); i >= 0 {
		return plan, nil, fleet.Invalidf("nothing was imported: row %d: %s", plan.Rows[i].Row, plan.Rows[i].Problem)
	}
	ctx = context.WithoutCancel(ctx)
	var (
		labels  = map[string]label.Labels{}
		joining []setup.Joining
	)
	for _, r := range plan.Rows {
		if r.Action == "add" {
			password, err := im.Registry.Add(ctx, r.ID, label.Labels{})
			if err != nil {
				return plan, nil, err
			}
			added = append(added, Login{r.ID, password})
		}
		if r.Action != "unchanged" {
			labels[r.ID] = r.Labels
		}
		if r.Action != "unchanged" && r.joining.Template != 0 {
			joining = append(joining, r.joining)
		}
	}
	if err := im.Registry.Label(ctx, labels); err != nil {
		return plan, nil, err
	}
	return plan, added, im.Setup.Join(ctx, joining...)
}

// Reissue gives new passwords to the sites that have never been heard: all of
// them, or those with a tag.
func (im Importer) Reissue(ctx context.Context, tag, by string) (logins []Login, err error) {
	for _, v := range im.Fleet.Sites() {
		if v.LastSeen != nil || v.Revoked != nil || tag != "" && !slices.Contains(v.Tags, tag) || len(logins) == MaxRows {
			continue
		}
		password, err := im.Registry.NewPassword(ctx, v.ID, by)
		if err != nil {
			return nil, err
		}
		logins = append(logins, Login{v.ID, password})
	}
	return logins, nil
}
