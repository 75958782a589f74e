package diagram

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/diagram/catalog"
	"github.com/forewarn-ews/forewarn/internal/diagram/topology"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel"
)

// A new model's limit is this many times its risk with all in service, within bounds.
const (
	limitFactor = 10
	lowestLimit = 1e-4
	topLimit    = 0.5
)

// Proposal is the live model that a site's saved description gives.
type Proposal struct {
	Problem string          `json:"problem,omitempty" doc:"Why there is none"`
	Parts   []topology.Part `json:"parts"`
	Text    string          `json:"text" doc:"A model file"`
	Digest  string          `json:"digest" doc:"Names this proposal when it is accepted"`
	Limit   float64         `json:"limit" doc:"On the risk"`
	Model   int64           `json:"model,omitempty" doc:"The one made from this diagram, if it still exists"`
	Current bool            `json:"current" doc:"That model was made from this very proposal"`

	spec   livemodel.Spec
	edited int64 // the version of Model that spec follows
}

// Propose saves nothing. `sees` says whether the caller may see a model of those sites.
func (s *Service) Propose(ctx context.Context, site string, sees func(sites []string) bool) (Proposal, error) {
	p := Proposal{Parts: []topology.Part{}}
	v, err := s.latest(ctx, site)
	if err != nil {
		return p, err
	}
	link, err := s.store.DiagramLink(ctx, site)
	if err != nil {
		return p, err
	}
	made, err := s.models.Get(ctx, link.Model)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return p, err
	} else if err == nil && !sees(made.Sites) {
		p.Problem = "the model that was made from this diagram has been changed, and is now beyond your access"
		return p, nil
	}
	p.Model, p.edited = made.ID, made.Version
	p.Problem = p.derive(site, v.Text, s.inventory(site, v))
	if p.Problem != "" {
		return p, nil
	}
	if made.Definition == nil {
		return p, s.begin(ctx, site, &p)
	}
	p.Current = link.Digest == p.Digest
	p.follow(*made.Definition)
	return p, nil
}

// derive fills in the model's text and bindings, or says why there are none.
func (p *Proposal) derive(site, text string, has inventory) (problem string) {
	if text == "" {
		return "the site has no diagram"
	}
	station, problems := topology.Parse(text)
	if station == nil {
		return problems[0].Error()
	}
	has.bind(station)
	supply, err := station.Supply()
	if err != nil {
		return err.Error()
	}
	p.Parts, p.Text, p.spec.Text = supply.Parts, supply.Text, supply.Text
	named := []string{supply.Text}
	for _, part := range supply.Parts {
		named = append(named, part.Asset, part.Age)
		if part.Asset != "" {
			p.spec.Bindings = append(p.spec.Bindings, livemodel.Binding{Component: part.Component, Assets: []string{site + "/" + part.Asset}})
		}
		if part.Age != "" {
			p.spec.Bindings = append(p.spec.Bindings, livemodel.Binding{Component: part.Paper(), Point: site + "/" + part.Age})
		}
	}
	if len(p.spec.Bindings) == 0 {
		return `no part of the supply is one of the site's assets, so a model would never change; name a transformer after its asset, or give it "asset NAME"`
	}
	p.Digest = fmt.Sprintf("%.16x", sha256.Sum256([]byte(strings.Join(named, "\n"))))
	return ""
}

// begin gives a new model its name and limit.
func (s *Service) begin(ctx context.Context, site string, p *Proposal) error {
	checked, err := s.models.Check(ctx, livemodel.Spec{Text: p.Text})
	if checked.Problem != nil {
		p.Problem = "the model cannot be solved: " + checked.Problem.Text
	}
	if checked.Now == nil {
		return err
	}
	limit := min(max(limitFactor**checked.Now.Risk, lowestLimit), topLimit)
	p.Limit, err = strconv.ParseFloat(strconv.FormatFloat(limit, 'g', 1, 64), 64)
	p.spec.Name, p.spec.Limit = "Supply from "+site, p.Limit
	if view, ok := s.fleet.Site(site); ok && len(view.Name) <= 80 {
		p.spec.Name = "Supply from " + view.Name
	}
	return err
}

// follow keeps all that was set in the model but its text and what it is bound to.
func (p *Proposal) follow(old livemodel.Spec) {
	for i, b := range p.spec.Bindings {
		for _, was := range old.Bindings {
			if len(b.Assets) > 0 && (was.Component == b.Component || slices.Equal(was.Assets, b.Assets)) {
				p.spec.Bindings[i].Rates = was.Rates
			}
		}
	}
	old.Text, old.Bindings = p.spec.Text, p.spec.Bindings
	p.spec, p.Limit = old, old.Limit
}

// Accept makes the model of the proposal with that digest, or its next version if
// the site has one. Accepting the same proposal again changes nothing.
func (s *Service) Accept(ctx context.Context, site, digest, author string, sees func(sites []string) bool) (Proposal, error) {
	s.accepting.Lock()
	defer s.accepting.Unlock()
	p, err := s.Propose(ctx, site, sees)
	switch {
	case err != nil:
		return p, err
	case p.Problem != "":
		return p, store.Conflict(p.Problem)
	case p.Digest != digest:
		return p, store.Conflict("the diagram or the site's assets have changed since that model was proposed; look at the proposal again")
	case p.Current:
		return p, nil
	}
	made, err := s.models.Save(ctx, p.Model, p.edited, p.spec, author)
	if err != nil {
		return p, err
	}
	err = s.store.SetDiagramLink(ctx, site, catalog.Link{Model: made.ID, Digest: digest})
	if err != nil && p.Model == 0 {
		return p, errors.Join(err, s.models.Delete(ctx, made.ID)) // or the next try would make a second
	}
	p.Model, p.Current = made.ID, true
	return p, err
}
