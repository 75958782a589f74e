package sms

import (
	"cmp"
	"encoding/json"
	"log/slog"
	"slices"
	"strings"
	"time"
)

// Keys of the stored state, after keyVersion. Every value is JSON.
const (
	keyVersion = KeyPrefix + "1/"

	textKey    = "text/"    // and a number
	alarmKey   = "alarm/"   // and the alarm's name
	partsKey   = "parts/"   // and the sender and reference
	seenKey    = "seen/"    // and a fingerprint
	guessesKey = "guesses/" // and the sender
	meterKey   = "meter"
	pinKey     = "pin"
	runningKey = "running"
)

// state is all that outlasts a restart.
type state struct {
	queue   []*text // oldest first
	alarms  map[string]*alarm
	parts   map[string]*partial
	seen    map[string]*seen
	guesses map[string]*guesses
	meter   meter
	pin     pinHistory
	running *running

	changes  map[string][]byte // not yet given to the host
	unsynced bool              // changes were given that the host may not have on disk yet
}

// meter holds the counters and rates of the whole site.
type meter struct {
	Texts   uint64 `json:"texts"` // ever queued; numbers the next
	Day     string `json:"day,omitempty"`
	Paid    int    `json:"paid,omitempty"` // messages on that day
	Limited bool   `json:"limited,omitempty"`

	Lanes [2]lane `json:"lanes"` // low and medium, then high

	Refusals  rate `json:"refusals,omitzero"`
	Unaudited int  `json:"unaudited,omitempty"` // refusals that made no event
}

func load(saved map[string][]byte, log *slog.Logger) state {
	st := state{
		alarms: map[string]*alarm{}, parts: map[string]*partial{}, seen: map[string]*seen{}, guesses: map[string]*guesses{},
	}
	for key, value := range saved {
		if name, ours := strings.CutPrefix(key, keyVersion); ours {
			if err := st.restore(name, value); err != nil {
				log.Warn("dropped unreadable SMS state", "key", key, "error", err)
				st.drop(name)
			}
		}
	}
	slices.SortFunc(st.queue, func(a, b *text) int { return cmp.Compare(a.ID, b.ID) })
	if n := len(st.queue); n > 0 {
		st.meter.Texts = max(st.meter.Texts, st.queue[n-1].ID)
	}
	return st
}

// restore leaves alone the keys that it does not know, which a newer gateway may want back.
func (st *state) restore(key string, value []byte) error {
	kind, name := key, ""
	if i := strings.IndexByte(key, '/'); i >= 0 {
		kind, name = key[:i+1], key[i+1:]
	}
	switch kind {
	case textKey:
		t := &text{}
		err := json.Unmarshal(value, t)
		t.To = slices.DeleteFunc(t.To, func(d *delivery) bool { return d == nil })
		if err == nil {
			st.queue = append(st.queue, t)
		}
		return err
	case alarmKey:
		return restoreInto(st.alarms, name, value)
	case partsKey:
		return restoreInto(st.parts, name, value)
	case seenKey:
		return restoreInto(st.seen, name, value)
	case guessesKey:
		return restoreInto(st.guesses, name, value)
	case meterKey:
		return json.Unmarshal(value, &st.meter)
	case pinKey:
		return json.Unmarshal(value, &st.pin)
	case runningKey:
		return json.Unmarshal(value, &st.running)
	}
	return nil
}

func restoreInto[T any](m map[string]*T, name string, value []byte) error {
	v := new(T)
	if err := json.Unmarshal(value, v); err != nil {
		return err
	}
	m[name] = v
	return nil
}

// save drops a value that JSON cannot hold, which only a time beyond the year 9999 is.
func (st *state) save(key string, v any) {
	value, _ := json.Marshal(v)
	st.change(key, value)
}

func (st *state) drop(key string) { st.change(key, nil) }

func (st *state) change(key string, value []byte) {
	if st.changes == nil {
		st.changes = map[string][]byte{}
	}
	st.changes[keyVersion+key] = value
}

func (st *state) takeChanges() map[string][]byte {
	changes := st.changes
	st.changes, st.unsynced = nil, st.unsynced || changes != nil
	return changes
}

// makeRoom drops the oldest entries of m until there is room for one more.
func makeRoom[T any](st *state, prefix string, m map[string]T, limit int, age func(T) time.Time) {
	for len(m) >= limit {
		oldest, found := "", false
		for name, v := range m {
			if !found || age(v).Before(age(m[oldest])) {
				oldest, found = name, true
			}
		}
		delete(m, oldest)
		st.drop(prefix + oldest)
	}
}

// passed reports whether d has gone by since t. A time far in the future was
// taken before the clock went back, and must not be waited for.
func passed(now, t time.Time, d time.Duration) bool {
	return now.Sub(t) >= d || t.Sub(now) > time.Minute
}

// allowance is a burst of events that is earned back one at a time.
type allowance struct {
	burst int
	every time.Duration
}

// rate is how much of an allowance is spent. It runs on the wall clock, so that
// restarting earns nothing.
type rate struct {
	Full time.Time `json:"full,omitzero"` // when all will have been earned back
}

func (r *rate) allows(a allowance, now time.Time) bool {
	most := time.Duration(a.burst) * a.every
	if r.Full.Sub(now) > most+time.Minute { // the clock went back
		r.Full = time.Time{}
	}
	return r.Full.Sub(now) <= most-a.every
}

func (r *rate) spend(a allowance, now time.Time) {
	owed := max(r.Full.Sub(now), 0) + a.every
	r.Full = now.Add(min(owed, time.Duration(a.burst)*a.every))
}
