package api

import (
	"cmp"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/format/duration"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const (
	maxBody      = 64 << 10
	defaultLimit = 100
	maxLimit     = 10_000
	day          = 24 * indices.Hour
)

// allTime is the years 0001 to 9999.
var allTime = indices.Span{From: -62_135_596_800_000, To: 253_402_300_799_999}

// checkLabel checks a name that a person chose.
func checkLabel(what, text string) error { return auth.CheckName(what, text) }

type sitePath struct {
	Site string `path:"site" doc:"The site's id"`
}

type assetPath struct {
	sitePath
	Asset string `path:"asset" doc:"The asset's name"`
}

func (p assetPath) ref() store.Ref { return store.Ref{Site: p.Site, Name: p.Asset} }

type ofSite struct {
	Site string `query:"site" doc:"Only this site"`
}

type ofTag struct {
	Tag string `query:"tag" doc:"Only the sites with this tag"`
}

type search struct {
	Q string `query:"q" doc:"Text to find, in any letter case"`
}

// limited bounds a list.
type limited struct {
	Limit int64 `query:"limit" doc:"The most entries to give: 100 by default, and 10,000 at most"`
}

func (l limited) limit() int { return int(min(cmp.Or(l.Limit, defaultLimit), maxLimit)) }

// paging is a page of a list that has the newest first.
type paging struct {
	limited
	Below int64 `query:"below" doc:"Lists only what has a lower id or number, for the next page"`
}

func (p paging) below() int64 { return cmp.Or(p.Below, math.MaxInt64) }

// period is a range of time.
type period struct {
	From string `query:"from" doc:"An RFC 3339 time, or a date. A day before to, unless the route says otherwise"`
	To   string `query:"to" doc:"An RFC 3339 time, or a date; excluded. Now, unless the route says otherwise"`
}

type stepped struct {
	Step string `query:"step" doc:"A duration such as 15m, 1h or 1d, or a number of seconds"`
}

// instant reads a time, or a date as its midnight in zone.
func instant(name, text string, zone *time.Location, fallback int64) (int64, error) {
	if text == "" {
		return fallback, nil
	}
	// An unescaped + in a query arrives as a space.
	t, err := time.Parse(time.RFC3339, strings.ReplaceAll(text, " ", "+"))
	if err != nil {
		t, err = time.ParseInLocation(time.DateOnly, text, zone)
		if err != nil {
			return 0, badRequest("%s=%.60q is not a time such as 2026-03-01T06:00:00Z or a date such as 2026-03-01", name, text)
		}
	}
	return min(max(t.UnixMilli(), allTime.From), allTime.To), nil
}

// span reads from and to. They default to the day that ends now.
func (p period) span(zone *time.Location) (indices.Span, error) {
	to, err := instant("to", p.To, zone, time.Now().UnixMilli()+1)
	if err != nil {
		return indices.Span{}, err
	}
	return p.spanOr(zone, indices.Span{From: max(to-day, allTime.From), To: to})
}

func (p period) spanOr(zone *time.Location, fallback indices.Span) (s indices.Span, err error) {
	s.From, err = instant("from", p.From, zone, fallback.From)
	if err != nil {
		return s, err
	}
	s.To, err = instant("to", p.To, zone, fallback.To)
	if err == nil && s.To < s.From {
		err = badRequest("from is later than to")
	}
	return s, err
}

// step reads a duration in milliseconds; 0 if there is none.
func (p stepped) step() (int64, error) {
	text := p.Step
	if text == "" {
		return 0, nil
	}
	seconds, err := strconv.ParseFloat(text, 64)
	millis := seconds * 1000
	if err != nil {
		d, err := duration.Parse(text)
		if err != nil {
			return 0, badRequest("step=%v", err)
		}
		millis = float64(d) / float64(time.Millisecond)
	}
	if millis >= 1 && millis <= 36_600*day {
		return int64(millis + 0.5), nil
	}
	return 0, badRequest("step=%.60q is not a duration from 1ms to 100 years, such as 15m, 1h, 1d or a number of seconds", text)
}

func utc(millis int64) time.Time { return time.UnixMilli(millis).UTC() }

// stepTimes lists the start of each step in span.
func stepTimes(span indices.Span, step int64) []time.Time {
	times := make([]time.Time, span.Steps(step))
	for i := range times {
		times[i] = utc(span.From + int64(i)*step)
	}
	return times
}
