package api

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/fleet/setup"
)

func (s *server) rolloutRoutes() []route {
	return subject("builder",
		declare("POST /rollouts/preview", auth.Viewer, filtered, "Show what an order would do to each site", s.previewRollout).bodyUpTo(maxDraft),
		declare("POST /rollouts", auth.Operator, filtered, "Send an order", s.addRollout).answers(http.StatusCreated).bodyUpTo(maxDraft),
		declare("GET /rollouts", auth.Viewer, filtered, "List the roll-outs, newest first, without their sites", s.listRollouts),
		declare("GET /rollouts/{rollout}", auth.Viewer, filtered, "Show a roll-out with each site's result", s.getRollout),
	)
}

// changer is the caller as the author of a change to set-ups.
func (s *server) changer(r *request) setup.Author {
	return setup.Author{Name: r.author(), Admin: r.who.Role.Includes(auth.Admin), NoSwitch: !r.who.Switches(),
		Sees: func(site string) bool { return s.sees(r, site) }}
}

type planList struct {
	Sites []setup.Plan `json:"sites"`
}

func (s *server) previewRollout(r *request, in body[setup.Order]) (planList, error) {
	plans, err := s.Setup.Preview(r.Context(), s.changer(r), in.Body)
	return planList{plans}, err
}

func (s *server) addRollout(r *request, in body[setup.Order]) (change.Rollout, error) {
	made, err := s.Setup.RollOut(r.Context(), s.changer(r), in.Body)
	if err != nil {
		return made, err
	}
	for _, at := range made.Sites {
		r.effect().sites = append(r.effect().sites, at.Site)
	}
	r.effect().order = auth.Order{Kind: auth.OrderRollout, ID: fmt.Sprint(made.ID)}
	r.detail = fmt.Sprintf("roll-out %d to %s %s", made.ID, cmp.Or(made.Tag, made.Sites[0].Site), made.Comment)
	return made, nil
}

type rolloutList struct {
	Rollouts []change.Rollout `json:"rollouts"`
}

func (s *server) listRollouts(r *request, in struct {
	ofSite
	paging
}) (rolloutList, error) {
	scope := s.visible(r)
	if in.Site != "" {
		if err := s.checkSite(r, in.Site); err != nil {
			return rolloutList{}, err
		}
		scope = auth.OnlySites(in.Site)
	}
	list, err := s.Store.Rollouts(r.Context(), scope, in.below(), in.limit())
	return rolloutList{list}, err
}

type rolloutPath struct {
	ID int64 `path:"rollout"`
}

func (s *server) getRollout(r *request, in rolloutPath) (change.Rollout, error) {
	return s.Setup.Rollout(r.Context(), s.changer(r), in.ID)
}
