package fleet

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet/label"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Invalid says what is wrong with a request, in words for its author.
type Invalid string

func (e Invalid) Error() string { return string(e) }

// Invalidf formats an Invalid.
func Invalidf(format string, args ...any) error { return Invalid(fmt.Sprintf(format, args...)) }

// Missing says what a request names that is not there. It is a store.ErrNotFound.
type Missing string

func (e Missing) Error() string { return string(e) }

// Is lets errors.Is find store.ErrNotFound.
func (Missing) Is(target error) bool { return target == store.ErrNotFound }

// NoSite is the error for a site that does not exist, or may not be seen.
func NoSite(id string) error { return Missing(fmt.Sprintf("site %.80q not found", id)) }

// NoTag is the same for a tag.
func NoTag(tag string) error { return Missing(fmt.Sprintf("no site has the tag %.80q", tag)) }

// RegistryStore is what a Registry needs of the database.
type RegistryStore interface {
	AddSite(ctx context.Context, site string) (password string, err error)
	NewSitePassword(ctx context.Context, site string) (string, error)
	RevokeSite(ctx context.Context, site, by, why string, now time.Time) (store.Retired, error)
	SetLabels(ctx context.Context, bySite map[string]label.Labels) error
	RetireSite(ctx context.Context, site, by string, now time.Time) (store.Retired, error)
	RetireAsset(ctx context.Context, a store.Ref, retired bool, by string, now time.Time) (store.Retired, error)
	DeleteSite(ctx context.Context, site string) error
	ForgetBoxes(site string)
	Log(ctx context.Context, e store.Event) (store.Event, error)
}

// Registry makes the changes to which sites there are and what they are called,
// in the database and the live view alike. A change, once begun, is finished
// even if its context ends. It is safe for concurrent use.
type Registry struct {
	store RegistryStore
	fleet *Fleet
	evict func(site string) // ends its connection to the broker
	log   *slog.Logger
	ended []func(site string)

	mu sync.Mutex // held from a change in the database until the fleet shows it
}

// NewRegistry builds one on a fleet that shows what db holds.
func NewRegistry(db RegistryStore, f *Fleet, evict func(site string), log *slog.Logger) *Registry {
	return &Registry{store: db, fleet: f, evict: evict, log: log}
}

// begin starts a change, which the caller ends by calling end.
func (r *Registry) begin(ctx context.Context) (_ context.Context, end func()) {
	r.mu.Lock()
	return context.WithoutCancel(ctx), r.mu.Unlock
}

// Add registers a site, and returns its password.
func (r *Registry) Add(ctx context.Context, id string, l label.Labels) (string, error) {
	if !wire.ValidSiteID(id) {
		return "", Invalidf("the site id %.80q must be 1 to 64 letters, digits, - and _", id)
	}
	if err := l.Check(); err != nil {
		return "", Invalid(err.Error())
	}
	ctx, end := r.begin(ctx)
	defer end()
	password, err := r.store.AddSite(ctx, id)
	if err != nil {
		return "", err
	}
	r.fleet.Add(id)
	if l == (label.Labels{}) {
		return password, nil
	}
	return password, r.setLabels(ctx, map[string]label.Labels{id: l})
}

// NewPassword replaces a site's password, and reinstates it if it was revoked or retired.
func (r *Registry) NewPassword(ctx context.Context, id, by string) (string, error) {
	ctx, end := r.begin(ctx)
	defer end()
	password, err := r.store.NewSitePassword(ctx, id)
	if err != nil {
		return "", err
	}
	r.evict(id)
	r.store.ForgetBoxes(id)
	if r.fleet.Reinstate(id, time.Now()) {
		r.logAct(ctx, id, "reinstated", by+" reinstated the site")
		r.tellEnded(id)
	}
	return password, nil
}

// Revoke cuts a site off, acknowledges its alarms and ends its waiting orders.
func (r *Registry) Revoke(ctx context.Context, id, by string) error {
	ctx, end := r.begin(ctx)
	defer end()
	admitted := r.fleet.Admits(id)
	if err := r.revoke(ctx, id, by, "the site was revoked", time.Now()); err != nil {
		return err
	}
	if admitted {
		r.logAct(ctx, id, "revoked", by+" revoked the site")
	}
	r.tellEnded(id)
	return nil
}

func (r *Registry) revoke(ctx context.Context, id, by, why string, now time.Time) error {
	revoked, err := r.store.RevokeSite(ctx, id, by, why, now)
	if err != nil {
		return err
	}
	r.fleet.Revoke(id, now)
	r.evict(id)
	r.fleet.ShowAlarms(revoked.Alarms)
	return nil
}

// logAct only logs a failure, which must not cost the caller a password.
func (r *Registry) logAct(ctx context.Context, id, name, text string) {
	event, err := r.store.Log(ctx, store.Event{T: time.Now().UnixMilli(), Site: id, Type: store.EventAction, Name: name, Text: text})
	if err != nil {
		r.log.Error("cannot log that a site was "+name, "site", id, "error", err)
		return
	}
	r.fleet.Announce(event)
}

// Label sets those of each site's labels that are given, all or none.
func (r *Registry) Label(ctx context.Context, bySite map[string]label.Labels) error {
	for _, l := range bySite {
		if err := l.Check(); err != nil {
			return Invalid(err.Error())
		}
	}
	ctx, end := r.begin(ctx)
	defer end()
	return r.setLabels(ctx, bySite)
}

func (r *Registry) setLabels(ctx context.Context, bySite map[string]label.Labels) error {
	if err := r.store.SetLabels(ctx, bySite); err != nil {
		return err
	}
	for id, l := range bySite {
		r.fleet.SetLabels(id, l)
	}
	return nil
}

// Tag adds a tag to some sites and removes it from others, all or none, and
// returns how many that changed.
func (r *Registry) Tag(ctx context.Context, tag string, add, remove []string) (int, error) {
	if err := label.CheckText("the tag", tag); err != nil {
		return 0, Invalid(err.Error())
	}
	adding := map[string]bool{}
	for _, id := range add {
		adding[id] = true
	}
	if i := slices.IndexFunc(remove, func(id string) bool { return adding[id] }); i >= 0 {
		return 0, Invalidf(`site %.80q is in both "add" and "remove"`, remove[i])
	}
	return r.retag(ctx, slices.Concat(add, remove), func(id string, tags []string) []string {
		if adding[id] {
			return withTag(tags, tag)
		}
		return withoutTag(tags, tag)
	})
}

// RenameTag renames a tag on every site, and returns how many that changed.
// selections lists the tags of each setting that selects sites by tag: one that
// would lose these sites, and so fall silent, is in the way.
func (r *Registry) RenameTag(ctx context.Context, from, to string, selections map[string][]string) (int, error) {
	var sites []string
	r.fleet.eachEver(func(s *site) {
		if slices.Contains(s.tags(), from) {
			sites = append(sites, s.ID)
		}
	})
	if len(sites) == 0 {
		return 0, NoTag(from)
	}
	if err := label.CheckText("the new name", to); err != nil {
		return 0, Invalid(err.Error())
	}
	if from == to {
		return 0, nil
	}
	for _, what := range slices.Sorted(maps.Keys(selections)) {
		if tags := selections[what]; slices.Contains(tags, from) && !slices.Contains(tags, to) {
			return 0, store.Conflict(fmt.Sprintf("%s goes by the tag %q, and would lose these sites: give it the tag %q too, then rename", what, from, to))
		}
	}
	return r.retag(ctx, sites, func(_ string, tags []string) []string { return withTag(withoutTag(tags, from), to) })
}

func withTag(tags []string, tag string) []string {
	if slices.Contains(tags, tag) {
		return tags
	}
	return append(tags, tag)
}

func withoutTag(tags []string, tag string) []string {
	return slices.DeleteFunc(tags, func(t string) bool { return t == tag })
}

// retag edits the tags of some sites. edit may change its argument.
func (r *Registry) retag(ctx context.Context, sites []string, edit func(id string, tags []string) []string) (int, error) {
	ctx, end := r.begin(ctx)
	defer end()
	changed := map[string]label.Labels{}
	for _, id := range sites {
		if !r.fleet.Has(id) {
			return 0, NoSite(id)
		}
		before := r.fleet.Tags(id)
		after := edit(id, append([]string{}, before...))
		if len(after) > wire.MaxTags {
			return 0, Invalidf("site %s would have more than %d tags", id, wire.MaxTags)
		} else if !slices.Equal(before, after) {
			changed[id] = label.Labels{Tags: &after}
		}
	}
	return len(changed), r.setLabels(ctx, changed)
}

// Labels are those that have been set for a site. The caller must not change what they point to.
func (f *Fleet) Labels(id string) (l label.Labels) {
	f.with(id, func(s *site) parts {
		l = s.Labels
		return 0
	})
	return l
}

// IDs lists every site, retired or not, in order.
func (f *Fleet) IDs() (ids []string) {
	f.eachEver(func(s *site) { ids = append(ids, s.ID) })
	return ids
}
