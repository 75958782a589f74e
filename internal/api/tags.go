package api

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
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
	if err := checkLabel("the tag", in.Tag); err != nil {
		return retagged{}, err
	}
	r.detail = fmt.Sprintf("%q: add to %d sites, remove from %d", in.Tag, len(in.Add), len(in.Remove))
	adding := map[string]bool{}
	for _, id := range in.Add {
		adding[id] = true
	}
	if i := slices.IndexFunc(in.Remove, func(id string) bool { return adding[id] }); i >= 0 {
		return retagged{}, badRequest(`site %.80q is in both "add" and "remove"`, in.Remove[i])
	}
	return s.retag(r, slices.Concat(in.Add, in.Remove), func(id string, tags []string) []string {
		if adding[id] {
			return with(tags, in.Tag)
		}
		return without(tags, in.Tag)
	})
}

func with(tags []string, tag string) []string {
	if slices.Contains(tags, tag) {
		return tags
	}
	return append(tags, tag)
}

func without(tags []string, tag string) []string {
	return slices.DeleteFunc(tags, func(t string) bool { return t == tag })
}

func (s *server) renameTag(r *request, given body[struct{ From, To string }]) (retagged, error) {
	in := given.Body
	r.detail = fmt.Sprintf("%.100q to %.100q", in.From, in.To)
	sites := s.Fleet.Tagged()[in.From]
	if len(sites) == 0 {
		return retagged{}, refuse(http.StatusNotFound, "no site has the tag %.100q", in.From)
	}
	if err := cmp.Or(checkLabel("the new name", in.To), s.checkRename(r, in.From, in.To)); err != nil {
		return retagged{}, err
	}
	return s.retag(r, sites, func(_ string, tags []string) []string {
		if in.From == in.To {
			return tags
		}
		return with(without(tags, in.From), in.To)
	})
}

// checkRename refuses to take sites out of the reach of a setting that selects
// them by the old name only, which would silence it.
func (s *server) checkRename(r *request, from, to string) error {
	selections, err := s.tagSelections(r)
	for _, what := range slices.Sorted(maps.Keys(selections)) {
		if tags := selections[what]; slices.Contains(tags, from) && !slices.Contains(tags, to) {
			return refuse(http.StatusConflict, "%s goes by the tag %q, and would lose these sites: give it the tag %q too, then rename", what, from, to)
		}
	}
	return err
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
	return selections, cmp.Or(err, stormErr)
}

// retag edits the tags of some sites, all or none. edit may change its argument.
func (s *server) retag(r *request, sites []string, edit func(id string, tags []string) []string) (retagged, error) {
	s.labelling.Lock()
	defer s.labelling.Unlock()
	changed := map[string][]string{}
	for _, id := range sites {
		if err := s.checkSite(r, id); err != nil {
			return retagged{}, err
		}
		before := s.Fleet.Tags(id)
		if after := edit(id, append([]string{}, before...)); len(after) > wire.MaxTags {
			return retagged{}, badRequest("site %s would have more than %d tags", id, wire.MaxTags)
		} else if !slices.Equal(before, after) {
			changed[id] = after
		}
	}
	if err := s.Store.SetTags(r.lasting(), changed); err != nil {
		return retagged{}, err
	}
	for id, tags := range changed {
		s.Fleet.SetLabels(id, store.Labels{Tags: &tags})
	}
	return retagged{len(changed)}, nil
}
