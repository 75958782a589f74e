package api

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// maxTagBody holds the ids of 100,000 sites.
const maxTagBody = 8 << 20

func (s *server) tagRoutes() []route {
	return subject("sites",
		declare("GET /tags", auth.Viewer, filtered, "List the tags, with the number of sites of each", s.listTags),
		declare("PATCH /tags", auth.Operator, filtered, "Add a tag to sites, or remove it from them", s.changeTag).bodyUpTo(maxTagBody),
		declare("POST /tags/rename", auth.Operator, wholeFleet, "Rename a tag on every site", s.renameTag).
			refuses(http.StatusConflict, "A setting selects sites by the old name alone"),
	)
}

type tagCount struct {
	Name  string `json:"name"`
	Sites int    `json:"sites"`
}

type tagList struct {
	Tags []tagCount `json:"tags"`
}

func (s *server) listTags(r *request, _ none) (tagList, error) {
	tagged, tags := s.tagged(r), []tagCount{}
	for _, name := range slices.Sorted(maps.Keys(tagged)) {
		tags = append(tags, tagCount{name, len(tagged[name])})
	}
	return tagList{tags}, nil
}

type tagChange struct {
	Tag         string `required:"true"`
	Add, Remove []string
}

type retagged struct {
	Changed int `json:"changed" doc:"How many sites"`
}

func (s *server) changeTag(r *request, given body[tagChange]) (retagged, error) {
	in := given.Body
	r.detail = fmt.Sprintf("%.100q: add to %d sites, remove from %d", in.Tag, len(in.Add), len(in.Remove))
	for _, id := range slices.Concat(in.Add, in.Remove) {
		if !s.sees(r, id) {
			return retagged{}, fleet.NoSite(id)
		}
	}
	r.effect().sites = slices.Concat(in.Add, in.Remove)
	changed, err := s.Registry.Tag(r.Context(), in.Tag, in.Add, in.Remove)
	return retagged{changed}, err
}

func (s *server) renameTag(r *request, given body[struct{ From, To string }]) (retagged, error) {
	in := given.Body
	r.detail = fmt.Sprintf("%.100q to %.100q", in.From, in.To)
	selections, err := s.tagSelections(r)
	if err != nil {
		return retagged{}, err
	}
	r.effect().sites = s.Fleet.Tagged()[in.From]
	changed, err := s.Registry.RenameTag(r.Context(), in.From, in.To, selections)
	return retagged{changed}, err
}

// tagSelections lists the tags of each setting that selects sites by tag.
func (s *server) tagSelections(r *request) (map[string][]string, error) {
	tickets, err := s.Tickets.Settings(r.Context())
	selections := map[string][]string{"the setting that opens tickets": tickets.Tags}
	storms, stormErr := s.Store.Storms(r.Context(), store.Moment(time.Now().UnixMilli()))
	for _, storm := range storms {
		selections["a declared storm"] = append(selections["a declared storm"], storm.Tag)
	}
	for _, route := range s.Notify.Routes() {
		selections[fmt.Sprintf("the notification route %q", route.Name)] = route.Tags
	}
	for _, digest := range s.Notify.Digests() {
		selections[fmt.Sprintf("the digest %q", digest.Name)] = digest.Tags
	}
	scopes, scopeErr := s.Accounts.Scopes(r.Context())
	for name, limits := range scopes {
		selections["the scope of "+name] = limits.Tags
	}
	if s.SSO != nil {
		for name, access := range s.SSO.Groups {
			if limits := access.Scope.Limits(); limits != nil {
				selections[fmt.Sprintf("the scope of the group %q", name)] = limits.Tags
			}
		}
	}
	return selections, cmp.Or(err, stormErr, scopeErr)
}
