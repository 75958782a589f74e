package notify

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/channel"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Kinds of message.
const (
	KindAlarm      = "alarm"
	KindEscalation = "escalation"
	KindRestored   = "restored"
	KindSummary    = "summary"
	KindDigest     = "digest"
	KindTest       = "test"
)

const (
	maxHeadline = 160 // characters of an alarm's text in a subject
	maxListed   = 20  // alarms in a summary
	localTime   = "2006-01-02 15:04 MST"
)

// draft is a message before it has a recipient.
type draft struct {
	kind, subject string
	lines         []string
	page          string // of the dashboard
	data          any
	aboutChannel  bool
	attachment    *channel.Attachment // left off but for mail
}

// letter is the stored body of a notification.
type letter struct {
	channel.Message
	// AboutChannel keeps the letter's fate from raising or clearing a channel's
	// alarm. Two failing channels would otherwise report each other for ever.
	AboutChannel bool `json:"about_channel,omitempty"`
}

func (s *Service) address(c Channel, to string, d draft, now time.Time) (delivery.Notification, letter) {
	data, _ := json.Marshal(d.data) // neither holds anything that JSON cannot
	l := letter{channel.Message{ID: rand.Text(), Kind: d.kind, T: now, Subject: d.subject, Lines: d.lines, Link: s.BaseURL() + d.page, Data: data}, d.aboutChannel}
	if c.Kind == channel.Email {
		l.Attachment = d.attachment
	}
	body, _ := json.Marshal(l)
	return delivery.Notification{Recipient: delivery.Recipient{Channel: c.ID, To: to}, ChannelName: c.Name, Kind: d.kind, Subject: d.subject, Page: d.page,
		Body: string(body), Status: delivery.Waiting, Created: wire.MomentOf(now), Due: wire.MomentOf(now)}, l
}

// place is an alarm's site as people know it.
func (s *Service) place(site string) (name string, zone *time.Location) {
	if view, ok := s.c.Fleet.Site(site); ok && site != "" && view.About != nil {
		return cmp.Or(view.Name, site), s.zone(view.Timezone)
	}
	return cmp.Or(site, "Forewarn cloud"), time.UTC
}

func headline(label, site, text string) string {
	return strings.ToUpper(label) + " " + site + ": " + channel.Clip(text, maxHeadline)
}

var utcTime = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\d{4}-\d\d-\d\d \d\d:\d\d UTC`) })

// inZone rewrites the times that the cloud puts in an alarm's text, so that a
// message has all its times in one zone.
func inZone(text string, zone *time.Location) string {
	return utcTime().ReplaceAllStringFunc(text, func(stamp string) string {
		t, err := time.Parse(localTime, stamp)
		if err != nil {
			return stamp
		}
		return t.In(zone).Format(localTime)
	})
}

func alarmPage(o alarm.Occurrence) string { return fmt.Sprint("/alarms/", o.ID) }

// span words a length of time to the minute.
func span(d time.Duration) string {
	switch minutes := int(d.Minutes()); {
	case minutes < 1:
		return "under a minute"
	case minutes < 120:
		return fmt.Sprintf("%d min", minutes)
	default:
		return fmt.Sprintf("%d h %d min", minutes/60, minutes%60)
	}
}

// single is the message about one alarm at a step of its route.
func (p *planner) single(o alarm.Occurrence, step int) draft {
	site, zone := p.place(o.Site)
	data := map[string]any{"alarm": o, "site_name": site}
	o.Text = inZone(o.Text, zone)
	at := func(t wire.Moment) string { return t.Time().In(zone).Format(localTime) }
	d := draft{kind: KindAlarm, subject: headline(string(o.Priority), site, o.Text), lines: []string{"Raised " + at(o.Raised) + "."}, page: alarmPage(o),
		data: data, aboutChannel: aboutChannel(o)}
	cleared := fmt.Sprintf("Cleared %s, after %s.", at(o.Cleared), span(o.Cleared.Time().Sub(o.Raised.Time())))
	switch {
	case step == delivery.Restoration:
		d.kind, d.subject = KindRestored, headline("restored", site, cmp.Or(o.ClearedText, o.Text))
		d.lines = []string{cleared, fmt.Sprintf("It was %s: %s", strings.ToUpper(string(o.Priority)), o.Text)}
		return d
	case !o.Active():
		d.subject += " (has cleared)"
		d.lines = append(d.lines, cleared)
	case step > 0 && o.Repeats > 0:
		d.kind = KindEscalation
		d.lines = append(d.lines, fmt.Sprintf("It has been raised %d times, and nobody has acknowledged it.", o.Repeats+1))
	case step > 0:
		d.kind = KindEscalation
		d.lines = append(d.lines, "Nobody has acknowledged it after "+span(p.now.Sub(o.Received.Time()))+".")
	}
	if channel.Clip(o.Text, maxHeadline) != o.Text {
		d.lines = append(d.lines, o.Text)
	}
	return d
}

func urgent(o alarm.Occurrence) bool { return o.Priority == wire.High && o.Active() && !o.Chattering }

// newestRaises keeps one raise of each alarm: the active first, then by
// priority, and those outside a flood ahead of those in one.
func newestRaises(alarms map[int64]alarm.Occurrence) []alarm.Occurrence {
	newest := map[[3]string]alarm.Occurrence{}
	for _, o := range alarms {
		if key := [3]string{o.Site, o.Source, o.Name}; o.ID > newest[key].ID {
			newest[key] = o
		}
	}
	return slices.SortedFunc(maps.Values(newest), func(a, b alarm.Occurrence) int {
		return cmp.Or(cmp.Compare(min(a.Cleared, 1), min(b.Cleared, 1)), cmp.Compare(b.Priority.Rank(), a.Priority.Rank()),
			cmp.Compare(min(a.Flood, 1), min(b.Flood, 1)), cmp.Compare(a.ID, b.ID))
	})
}

func (p *planner) summary(alarms map[int64]alarm.Occurrence) draft {
	list := newestRaises(alarms)
	listed := list[:min(len(list), maxListed)]
	d := draft{kind: KindSummary, page: "/alarms?view=history", data: map[string]any{"count": len(list), "alarms": listed},
		aboutChannel: !slices.ContainsFunc(list, func(o alarm.Occurrence) bool { return !aboutChannel(o) })}
	if len(list) == 0 { // the transaction has failed
		return d
	}
	for _, o := range listed {
		d.lines = append(d.lines, p.summaryLine(o))
	}
	if len(list) > len(listed) {
		d.lines = append(d.lines, fmt.Sprintf("And %d more.", len(list)-len(listed)))
	}
	if len(list) == 1 {
		d.subject, d.lines, d.page = d.lines[0], []string{"Alarms are coming fast, so they are sent in summaries."}, alarmPage(list[0])
		return d
	}
	d.subject = p.summarySubject(list)
	if list[0].Active() {
		d.page = "/alarms"
	}
	return d
}

func (p *planner) summaryLine(o alarm.Occurrence) string {
	site, zone := p.place(o.Site)
	label, state := string(o.Priority), "raised "+o.Raised.Time().In(zone).Format(localTime)
	if !o.Active() {
		state = "cleared " + o.Cleared.Time().In(zone).Format(localTime)
		if slices.ContainsFunc(p.c.Fleet.VitalsOf(o.Site).Active, func(a alarm.Occurrence) bool { return a.Source == o.Source && a.Name == o.Name }) {
			state += ", active again"
		} else {
			label = "restored"
		}
	}
	if o.Chattering {
		state += ", chattering"
	}
	return headline(label, site, inZone(o.Text, zone)) + " (" + state + ")"
}

func (p *planner) summarySubject(list []alarm.Occurrence) string {
	sites, counts := map[string]bool{}, map[string]int{}
	for _, o := range list {
		sites[o.Site] = true
		if o.Active() {
			counts[string(o.Priority)]++
		} else {
			counts["cleared"]++
		}
	}
	where := fmt.Sprintf("%d sites", len(sites))
	if len(sites) == 1 {
		where, _ = p.place(list[0].Site)
	}
	return fmt.Sprintf("%d alarms at %s: %s", len(list), where, tally(counts, "high", "medium", "low", "cleared"))
}

// tally words the counts that are not 0, such as "2 high, 1 low".
func tally(counts map[string]int, order ...string) string {
	var parts []string
	for _, key := range order {
		if counts[key] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", counts[key], key))
		}
	}
	return cmp.Or(strings.Join(parts, ", "), "none")
}
