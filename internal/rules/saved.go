package rules

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// An alarm has a key only while it is active. Values are JSON; fields may be
// added, and savedVersion goes up only if one changes its meaning.
const (
	alarmKey     = "rules/alarm/"
	assetKey     = "rules/asset/"
	outputKey    = "rules/output/"
	savedVersion = 1
)

type savedAlarm struct {
	Version  int           `json:"v"`
	Since    int64         `json:"since"` // Unix milliseconds
	Priority wire.Priority `json:"priority"`
	Text     string        `json:"text"`
}

type savedAsset struct {
	Version     int             `json:"v"`
	Since       int64           `json:"since"`
	State       wire.AssetState `json:"state"`
	Outage      wire.AssetState `json:"outage,omitempty"`
	FailedStart bool            `json:"failed_start,omitempty"`
}

// save stores value under key, or deletes the key if value is nil.
func (e *Engine) save(key string, value any) {
	if e.out.Save == nil {
		e.out.Save = map[string][]byte{}
	}
	e.out.Save[key] = nil
	if value != nil {
		e.out.Save[key], _ = json.Marshal(value) // numbers and strings cannot fail
	}
}

func (e *Engine) saveAlarm(a *alarm) {
	if !a.active {
		e.save(alarmKey+a.name, nil)
		return
	}
	e.save(alarmKey+a.name, savedAlarm{savedVersion, a.since.UnixMilli(), a.shown.Priority, a.shown.Text})
}

func (e *Engine) saveAsset(a *asset) {
	e.save(assetKey+a.name, savedAsset{savedVersion, a.since.UnixMilli(), a.state, a.outage, a.failedStart})
}

func (e *Engine) restore(saved map[string][]byte) {
	for _, key := range slices.Sorted(maps.Keys(saved)) {
		if saved[key] == nil {
			continue
		}
		if name, ok := strings.CutPrefix(key, alarmKey); ok {
			e.restoreAlarm(name, saved[key])
		} else if name, ok := strings.CutPrefix(key, assetKey); ok {
			e.restoreAsset(name, saved[key])
		} else if name, ok := strings.CutPrefix(key, outputKey); ok {
			e.restoreOutput(name, saved[key])
		}
	}
}

func savedStamp(ms int64) stamp { return stamp{Time: time.UnixMilli(ms).UTC()} }

// restoreAlarm takes the alarm as active even if the value cannot be read: the
// key alone says so, and it must be restored some day.
func (e *Engine) restoreAlarm(name string, value []byte) {
	a := &alarm{name: name, priority: wire.Medium, raised: name}
	i := slices.IndexFunc(e.alarms, func(a *alarm) bool { return a.name == name })
	if i >= 0 {
		a = e.alarms[i]
	}
	var s savedAlarm
	if json.Unmarshal(value, &s) != nil || s.Version != savedVersion || s.Priority.Rank() < 0 {
		s = savedAlarm{Priority: a.priority, Text: a.raised}
	}
	a.active, a.since = true, savedStamp(s.Since)
	a.shown = wire.Alarm{Name: name, Active: true, Priority: s.Priority, Text: s.Text}
	if i < 0 {
		e.endRemovedAlarm(a)
	}
}

// restoreAsset leaves the state empty if the value cannot be read, so that
// whatever comes next is announced.
func (e *Engine) restoreAsset(name string, value []byte) {
	a := &asset{name: name}
	if i := slices.IndexFunc(e.assets, func(a *asset) bool { return a.name == name }); i >= 0 {
		a = e.assets[i]
	} else {
		e.goneAssets = append(e.goneAssets, a)
	}
	var s savedAsset
	if json.Unmarshal(value, &s) != nil || s.Version != savedVersion || s.State.Code() < 0 {
		a.state = ""
		return
	}
	a.state, a.since = s.State, savedStamp(s.Since)
	a.failedStart = s.FailedStart && a.start.command != nil
	if s.Outage.Outage() {
		a.outage = s.Outage
	}
}
