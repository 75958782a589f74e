package alarms

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/host/disk"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Names of the alarms that the cloud raises by itself.
const (
	silentSite    = "silent_site"
	wrongClock    = "wrong_clock"
	outboxFilling = "outbox_filling"
	diskFilling   = "disk_filling"
	brokerDown    = "broker_down"
)

const (
	lookEvery = 5 * time.Second
	// A longer gap between looks means that the cloud was suspended or its
	// clock stepped, and says nothing about the sites.
	longestGap  = 2 * time.Minute
	brokerGrace = time.Minute
	clockGrace  = 10 * time.Minute

	settingsName         = "alarms"
	defaultSilentMinutes = 15
	minSilentMinutes     = 5
	maxSilentMinutes     = 30 * 24 * 60
)

// Settings tune the cloud's own alarms.
type Settings struct {
	SilentMinutes int `json:"silent_minutes"`
}

// Check says what is wrong with the settings.
func (s Settings) Check() error {
	if s.SilentMinutes < minSilentMinutes || s.SilentMinutes > maxSilentMinutes {
		return fmt.Errorf(`"silent_minutes" must be from %d to %d`, minSilentMinutes, maxSilentMinutes)
	}
	return nil
}

// Settings returns those in force.
func (s *Service) Settings() Settings {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.settings
}

// SetSettings stores settings that have been checked.
func (s *Service) SetSettings(ctx context.Context, settings Settings) error {
	if err := s.c.Store.SetAlarmSettings(ctx, settingsName, settings); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.settings = settings
	return nil
}

// watch is what look remembers. Only Run touches it.
type watch struct {
	listening time.Time // since when sites could have been heard
	looked    time.Time
	deaf      time.Time      // since when the broker has been down; zero if it is up
	sites     []fleet.Vitals // as of the last look
}

// badClock is a run of batches that all ended in a time not to be trusted. The
// zero value says that the newest batch had a good one.
type badClock struct {
	first, last time.Time
	gave        time.Time
}

// noteClock needs s.mu.
func (s *Service) noteClock(site string, r *wire.Record, now time.Time) {
	var c badClock
	if r.Invalid != nil && r.Time.IsZero() {
		return
	}
	if r.Doubtful || !store.Believable(r.Time.UnixMilli(), now.UnixMilli()) {
		c = s.clocks[site]
		if c.first.IsZero() {
			c.first = now
		}
		c.last, c.gave = now, r.Time
	}
	s.clocks[site] = c
}

// verdicts collects the alarms to raise and clear after one look.
type verdicts struct{ raise, clear []alarm.Cloud }

func (vs *verdicts) apply(tx alarm.Tx) {
	for _, a := range vs.raise {
		tx.Site(a.Site).RaiseCloud(a)
	}
	for _, a := range vs.clear {
		tx.Site(a.Site).ClearCloud(a)
	}
}

// set raises an alarm, or takes it to a higher priority. It leaves the text of
// an active one alone, so that a figure in it costs no writes.
func (vs *verdicts) set(v fleet.Vitals, name string, priority wire.Priority, format string, args ...any) {
	if o := own(v, name); o == nil || priority.Rank() > o.Priority.Rank() {
		vs.raise = append(vs.raise, alarm.Cloud{Site: v.Site, Name: name, Priority: priority, Text: fmt.Sprintf(format, args...)})
	}
}

func (vs *verdicts) unset(v fleet.Vitals, name, text string) {
	if own(v, name) != nil {
		vs.clear = append(vs.clear, alarm.Cloud{Site: v.Site, Name: name, Text: text})
	}
}

// look judges every site, and the cloud itself, from what is in memory.
func (s *Service) look(ctx context.Context, now time.Time) error {
	var vs verdicts
	s.lookAtCloud(&vs, now)
	silence := time.Duration(s.Settings().SilentMinutes) * time.Minute
	s.watch.sites = s.c.Fleet.AppendVitals(s.watch.sites[:0])
	for _, v := range s.watch.sites {
		vs.silence(v, max(silence, v.Patience), s.watch.listening, now)
		vs.reading(v, silence, now)
		vs.twins(v, s.watch.listening, now)
		s.lookAtClock(&vs, v)
		if h := v.Health; h != nil && !v.Behind {
			vs.outbox(v, h.OutboxBytes, h.OutboxCap)
			vs.disk(v, "The gateway's", h.DiskFree, h.DiskSize, s.reserve(h.DiskSize, h.OutboxCap-h.OutboxBytes))
		}
	}
	if len(vs.raise)+len(vs.clear) == 0 {
		return nil
	}
	if err := s.change(ctx, now, vs.apply); err != nil {
		s.watch.listening = now // what the sites send cannot be stored either
		return fmt.Errorf("store the cloud's own alarms: %w", err)
	}
	return nil
}

func (s *Service) lookAtCloud(vs *verdicts, now time.Time) {
	w, v := &s.watch, s.c.Fleet.VitalsOf("")
	if gap := now.Round(0).Sub(w.looked); gap.Abs() > longestGap {
		w.listening = now
	}
	w.looked = now
	if err := s.c.Broker(); err == nil {
		w.deaf = time.Time{}
		vs.unset(v, brokerDown, "The broker is back")
	} else {
		w.listening = now
		if w.deaf.IsZero() {
			w.deaf = now
		} else if now.Sub(w.deaf) >= brokerGrace {
			vs.set(v, brokerDown, wire.High, "No site can be heard: %v. Check the broker.", err)
		}
	}
	free, size := disk.Space(s.c.Data)
	vs.disk(v, "The cloud's", free, size, s.reserve(size, folderSize(s.c.Data)/4))
}

func (vs *verdicts) silence(v fleet.Vitals, limit time.Duration, listening, now time.Time) {
	heard := time.UnixMilli(v.Heard)
	if v.Revoked {
		vs.unset(v, silentSite, "The site has been revoked")
	} else if o := own(v, silentSite); o != nil {
		if v.Heard >= int64(o.Raised) || now.Sub(heard) < minSilentMinutes*time.Minute {
			vs.unset(v, silentSite, "The site has been heard again")
		}
	} else if v.Heard != 0 && now.Sub(heard) > limit && now.Sub(listening) > limit && now.Sub(v.Reinstated) > limit {
		vs.set(v, silentSite, wire.Medium, "Site silent since %s. Check its power and its link.", heard.UTC().Format("2006-01-02 15:04 UTC"))
	}
}

func (s *Service) lookAtClock(vs *verdicts, v fleet.Vitals) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch c, known := s.clocks[v.Site]; {
	case !known:
	case v.Backlog: // old records say nothing of the clock as it is now
		delete(s.clocks, v.Site)
	case c.first.IsZero():
		vs.unset(v, wrongClock, "The site's clock is right again")
	case c.last.Sub(c.first) >= clockGrace:
		const layout = "2006-01-02 15:04"
		vs.set(v, wrongClock, wire.Low, "The site's clock cannot be trusted: it said %s at %s UTC. Set its time.", c.gave.UTC().Format(layout), c.last.UTC().Format(layout))
	}
}

func (vs *verdicts) outbox(v fleet.Vitals, used, limit int64) {
	const text = "The outbox is %.0f%% full, and drops its oldest readings when full. Check the link."
	switch full := 100 * float64(used) / float64(limit); {
	case limit <= 0:
	case full >= 95:
		vs.set(v, outboxFilling, wire.High, text, full)
	case full >= 80:
		vs.set(v, outboxFilling, wire.Medium, text, full)
	case full < 70:
		vs.unset(v, outboxFilling, "The outbox has room again")
	}
}

// reserve is the room, in bytes, that a disk should have free: what we may soon
// need of it, and at least Config.MinFree. What others keep on a large disk does
// not matter, and a small one is asked for a tenth of its size at most.
func (s *Service) reserve(size, need int64) int64 {
	if s.c.MinFree <= 0 {
		return 0
	}
	return min(max(s.c.MinFree, need), size/10)
}

// folderSize adds up the files directly in dir, where the database is.
func folderSize(dir string) (bytes int64) {
	entries, _ := os.ReadDir(dir) // what cannot be read counts as nothing
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			bytes += info.Size()
		}
	}
	return bytes
}

func (vs *verdicts) disk(v fleet.Vitals, whose string, free, size, reserve int64) {
	const text = "%s disk has %d MiB free, and should have %d. Make room."
	switch {
	case size <= 0:
	case free < reserve/5:
		vs.set(v, diskFilling, wire.High, text, whose, free>>20, reserve>>20)
	case free < reserve:
		vs.set(v, diskFilling, wire.Medium, text, whose, free>>20, reserve>>20)
	case free >= reserve+reserve/2:
		vs.unset(v, diskFilling, whose+" disk has room again")
	}
}
