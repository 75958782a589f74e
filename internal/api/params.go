package api

import (
	"encoding/json"
	"errors"
	"io"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/forewarn-ews/forewarn/internal/format/duration"
	"github.com/forewarn-ews/forewarn/internal/indices"
)

const (
	maxBody      = 64 << 10
	defaultLimit = 100
	maxLimit     = 10_000
	day          = 24 * indices.Hour
)

// allTime is the years 0001 to 9999.
var allTime = indices.Span{From: -62_135_596_800_000, To: 253_402_300_799_999}

// body reads the request's JSON object into v.
func (r *request) body(v any) error { return r.bodyUpTo(maxBody, v) }

func (r *request) bodyUpTo(limit int64, v any) error {
	// A deadline here rather than on the server, which would end websockets too.
	_ = http.NewResponseController(r.w).SetReadDeadline(time.Now().Add(time.Minute))
	d := json.NewDecoder(http.MaxBytesReader(r.w, r.Body, limit))
	d.DisallowUnknownFields()
	err := d.Decode(v)
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return refuse(http.StatusRequestEntityTooLarge, "the body is longer than %d bytes", limit)
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && e.Field != "" {
		return badRequest("%q cannot be a JSON %s", e.Field, e.Value)
	} else if ok || errors.Is(err, io.EOF) {
		return badRequest("the body must be a JSON object")
	} else if err != nil {
		return badRequest("body: %.200s", strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}

// checkLabel checks a name that a person chose.
func checkLabel(what, text string) error {
	if n := utf8.RuneCountInString(text); n == 0 || n > 100 || strings.ContainsFunc(text, unicode.IsControl) || strings.TrimSpace(text) != text {
		return badRequest("%s needs 1 to 100 printable characters, with no space at either end", what)
	}
	return nil
}

func (r *request) param(name string) string { return r.URL.Query().Get(name) }

// count reads a whole number of 1 or more.
func (r *request) count(name string, fallback int64) (int64, error) {
	text := r.param(name)
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || n < 1 {
		return 0, badRequest("%s=%.60q is not a whole number of 1 or more", name, text)
	}
	return n, nil
}

// limit reads how many entries a list may have.
func (r *request) limit() (int, error) {
	n, err := r.count("limit", defaultLimit)
	return int(min(n, maxLimit)), err
}

// page reads limit, and the id that a list, newest first, starts below.
func (r *request) page() (below int64, limit int, err error) {
	limit, err = r.limit()
	if err == nil {
		below, err = r.count("below", math.MaxInt64)
	}
	return below, limit, err
}

// instant reads a time, or a date as its midnight in zone.
func (r *request) instant(name string, zone *time.Location, fallback int64) (int64, error) {
	text := r.param(name)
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
func (r *request) span(zone *time.Location) (indices.Span, error) {
	to, err := r.instant("to", zone, time.Now().UnixMilli()+1)
	if err != nil {
		return indices.Span{}, err
	}
	return r.spanOr(zone, indices.Span{From: max(to-day, allTime.From), To: to})
}

func (r *request) spanOr(zone *time.Location, fallback indices.Span) (s indices.Span, err error) {
	s.From, err = r.instant("from", zone, fallback.From)
	if err != nil {
		return s, err
	}
	s.To, err = r.instant("to", zone, fallback.To)
	if err == nil && s.To < s.From {
		err = badRequest("from is later than to")
	}
	return s, err
}

// step reads a duration in milliseconds; 0 if there is none.
func (r *request) step() (int64, error) {
	text := r.param("step")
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
