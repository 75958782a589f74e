package store

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// NoticeMended names the event that records a difference between what the
// cloud held and what the site says.
const NoticeMended = "mended"

// MendedDetail marks a raise or a restoration that the cloud has made for that reason.
const MendedDetail = "The cloud made this event, to agree with what the site says stands"

// standing makes the site's alarms and states those that it says stand.
func (w *writer) standing(s *wire.Standing, at stamp) {
	at.mended = true
	keep := map[string]bool{}
	for _, name := range s.Undecided {
		keep[name] = true
	}
	for _, stated := range s.Alarms {
		keep[stated.Name] = true
		w.mendRaised(stated, s.AfterLoss, at)
	}
	maps.DeleteFunc(w.box().alarms, func(name string, _ wire.Alarm) bool { return !keep[name] })
	for _, a := range w.site.activeAlarms() {
		if !keep[a.Name] && !w.overtaken(a.source, at) && !w.heldByTwin(a.Name) {
			w.logMended(at, "alarm %s no longer stands, and the cloud had missed its end", a.Name)
			w.setAlarm(&wire.Alarm{Name: a.Name, Priority: a.Priority, Text: a.Name + " no longer stands at the site"}, at)
		}
	}
	if !w.box().second {
		w.mendAssets(s.Assets, at)
	}
}

func (w *writer) mendRaised(stated wire.StandingAlarm, afterLoss bool, at stamp) {
	w.box().note(stated.Alarm())
	held := cmp.Or(w.site.alarms[stated.Name], &alarmState{})
	since := stated.Since.UnixMilli()
	raisedAgain := afterLoss && since > held.t+minute && since <= at.t
	if held.active && !raisedAgain || w.overtaken(held.source, at) {
		return
	}
	w.logMended(at, "alarm %s stands, and the cloud had missed its raise", stated.Name)
	if since >= earliest && since > held.t && since < at.t {
		at.t, at.sent = since, since
	}
	if held.active {
		w.setAlarm(&wire.Alarm{Name: stated.Name, Priority: held.Priority, Text: stated.Name + " was restored, at a time that is lost"}, at)
	} else if held.t > since {
		w.receipt.Missed = append(w.receipt.Missed, stated.Name)
	}
	w.setAlarm(stated.Alarm(), at)
}

func (w *writer) mendAssets(stated []wire.State, at stamp) {
	states := map[string]wire.AssetState{}
	for name := range w.site.assets {
		states[name] = wire.Unknown
	}
	for _, s := range stated {
		states[s.Asset] = s.Is
	}
	for _, name := range slices.Sorted(maps.Keys(states)) {
		a, err := w.site.asset(w.tx, name)
		if err != nil || a.State == states[name] || a.Retired != 0 || w.overtaken(a.source, at) {
			continue
		}
		w.logMended(at, "asset %s is %s, and the cloud had it as %s", name, stateWords(states[name]), stateWords(a.State))
		w.enter(a, states[name], nil, at)
	}
}

func stateWords(s wire.AssetState) string { return strings.ReplaceAll(string(s), "_", " ") }

func (w *writer) logMended(at stamp, format string, args ...any) {
	w.logAt(at, Event{Type: EventGateway, Name: NoticeMended, Text: "Mended by the site's own word: " + fmt.Sprintf(format, args...)})
}

// activeAlarms lists them in order of name.
func (s *siteState) activeAlarms() (active []*alarmState) {
	for _, a := range s.alarms {
		if a.active {
			active = append(active, a)
		}
	}
	slices.SortFunc(active, func(a, b *alarmState) int { return cmp.Compare(a.Name, b.Name) })
	return active
}
