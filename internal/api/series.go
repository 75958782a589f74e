package api

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"math"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/format/export"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// maxEntries bounds one answer.
const maxEntries = 1_000_000

var errTooLong = badRequest("that is more than %d entries; ask for a shorter range or a longer step", maxEntries)

func (s *server) readingRoutes() []route {
	return subject("readings",
		declare("GET /sites/{site}/series", auth.Viewer, bySite, "Read a point's readings, or their mean in each step", s.getSeries).
			refuses(http.StatusServiceUnavailable, "Too many long requests are under way, or InfluxDB holds the readings and does not answer"),
		declare("GET /sites/{site}/readings.csv", auth.Viewer, bySite, "Export readings, with a column for each point", s.exportReadings).
			givesFile("text/csv").refuses(http.StatusServiceUnavailable, "Too many exports are under way"),
		declare("GET /overview", auth.Viewer, filtered, "Give the fleet by quarter hours, over up to 8 days", s.getOverview),
		declare("GET /events", auth.Viewer, filtered, "Search the events, newest first; of all time by default", s.listEvents).searching(s.searches),
		declare("GET /events/counts", auth.Viewer, filtered, "Count the events of each type in each step", s.countEvents).searching(s.searches),
		declare("GET /events/disturbances", auth.Viewer, filtered, "Group bursts of events, and time their breakers; of all time by default", s.listDisturbances).
			searching(s.searches),
		declare("GET /events/export", auth.Viewer, filtered, "Download events to the millisecond, oldest first", s.exportEvents).
			givesFile("text/csv", export.XLSXType).searching(s.searches),
		declare("GET /live", auth.Viewer, filtered, "Open the websocket, which sends a snapshot and then changes", s.watchFleet).
			answers(http.StatusSwitchingProtocols),
	)
}

// seriesAnswer has steps, each with a mean, a minimum and a maximum, or else points.
type seriesAnswer struct {
	points                   []store.Reading
	steps                    []stepSummary
	stepped, coarse, damaged bool
	unsent                   *share
}

type stepSummary struct {
	start int64
	store.Summary
}

// seriesShape describes what a seriesAnswer writes.
type seriesShape struct {
	Points  [][2]any   `json:"points" doc:"Each a time, and a number or null"`
	Min     []*float64 `json:"min,omitempty"`
	Max     []*float64 `json:"max,omitempty"`
	Coarse  bool       `json:"coarse,omitempty" doc:"Some readings have been deleted, and whole quarter hours stand for them"`
	Damaged bool       `json:"damaged,omitempty" doc:"Stored readings in this range were found damaged, and are left out"`
}

func (s *server) getSeries(r *request, in struct {
	sitePath
	Point string `query:"point" required:"true"`
	period
	stepped
}) (answer seriesAnswer, err error) {
	span, err := s.siteSpan(r, in.Site, in.period)
	if err != nil {
		return answer, err
	}
	step, err := in.step()
	if err != nil {
		return answer, err
	}
	ref := store.Ref{Site: in.Site, Name: in.Point}
	if ref.Name == "" {
		return answer, badRequest("name a point, as in point=drive.frequency")
	}
	err = s.trends.run(r, func() (err error) {
		if step == 0 {
			answer.points, err = s.readings(r.Context(), ref, span)
		} else {
			answer.steps, answer.coarse, err = s.trend(r.Context(), ref, span, step)
		}
		return err
	})
	if err == nil {
		answer.damaged, err = s.Store.Damaged(r.Context(), ref, span)
	}
	answer.stepped, answer.unsent = step != 0, s.unsent
	return answer, err
}

func (answer seriesAnswer) respond(r *request) error {
	const pointBytes, stepBytes = 24, 48 // in memory
	return answer.unsent.holding(r, int64(pointBytes*len(answer.points)+stepBytes*len(answer.steps)), func() {
		r.w.Header().Set("Content-Type", "application/json")
		_ = http.NewResponseController(r.w).SetWriteDeadline(time.Now().Add(answerWithin)) // the server's own stands otherwise
		w := bufio.NewWriter(r.w)
		answer.write(w)
		_ = w.Flush() // the client has left
	})
}

func (answer seriesAnswer) write(w *bufio.Writer) {
	if answer.stepped {
		writeArray(w, `{"points":`, answer.steps, func(b []byte, s stepSummary) []byte {
			return appendPoint(b, store.Reading{T: s.start, Value: s.ifAnyGood(s.Mean())})
		})
		writeArray(w, `,"min":`, answer.steps, func(b []byte, s stepSummary) []byte { return appendValue(b, s.ifAnyGood(s.Min)) })
		writeArray(w, `,"max":`, answer.steps, func(b []byte, s stepSummary) []byte { return appendValue(b, s.ifAnyGood(s.Max)) })
	} else {
		writeArray(w, `{"points":`, answer.points, appendPoint)
	}
	if answer.coarse {
		_, _ = w.WriteString(`,"coarse":true`)
	}
	if answer.damaged {
		_, _ = w.WriteString(`,"damaged":true`)
	}
	_, _ = w.WriteString("}\n")
}

func (s stepSummary) ifAnyGood(v float64) reading.Value {
	if s.Good == 0 {
		return reading.Value{Quality: reading.Bad}
	}
	return reading.Of(v)
}

// readings gives the stored readings, and the present one if it is still
// waiting in the site's backlog.
func (s *server) readings(ctx context.Context, ref store.Ref, span indices.Span) (points []store.Reading, err error) {
	present, waiting := s.Fleet.Latest(ref.Site, ref.Name)
	err = s.Store.Series(ctx, ref.Site, ref.Name, span, func(p store.Reading) bool {
		points = append(points, p)
		return len(points) <= maxEntries
	})
	if waiting && errors.Is(err, store.ErrNotFound) {
		err = nil
	}
	if waiting && span.Contains(present.T) && (len(points) == 0 || points[len(points)-1].T < present.T) {
		points = append(points, present)
	}
	if len(points) > maxEntries {
		return nil, errTooLong
	}
	return points, err
}

// trend sums up what readings would give, step by step.
func (s *server) trend(ctx context.Context, ref store.Ref, span indices.Span, step int64) (steps []stepSummary, coarse bool, err error) {
	add := func(start int64, more store.Summary) bool {
		if n := len(steps); n > 0 && steps[n-1].start == start {
			steps[n-1].Add(more)
			return true
		}
		steps = append(steps, stepSummary{start, more})
		if len(steps) <= maxEntries*5/4 {
			return true
		}
		steps = joinSteps(steps)
		return len(steps) <= maxEntries
	}
	present, waiting := s.Fleet.Latest(ref.Site, ref.Name)
	coarse, err = s.Store.Trend(ctx, ref, span, step, add)
	if waiting && errors.Is(err, store.ErrNotFound) {
		err = nil
	}
	if err == nil && waiting && span.Contains(present.T) {
		// Asked second, so that a reading stored just now is never counted twice.
		var stored bool
		stored, err = s.Store.HasReadingSince(ctx, ref, present.T, span.To)
		if !stored {
			add(present.T-(present.T-span.From)%step, store.SummaryOf(present.Value))
		}
	}
	steps = joinSteps(steps)
	if len(steps) > maxEntries {
		return nil, false, errTooLong
	}
	return steps, coarse, err
}

// joinSteps puts steps in order, each once.
func joinSteps(steps []stepSummary) []stepSummary {
	slices.SortFunc(steps, func(a, b stepSummary) int { return cmp.Compare(a.start, b.start) })
	joined := steps[:0]
	for _, s := range steps {
		if n := len(joined); n > 0 && joined[n-1].start == s.start {
			joined[n-1].Add(s.Summary)
		} else {
			joined = append(joined, s)
		}
	}
	return joined
}

// writeArray streams what encoding/json would build whole, at many times the size.
func writeArray[T any](w *bufio.Writer, before string, items []T, appendItem func([]byte, T) []byte) {
	_, _ = w.WriteString(before + "[")
	for i, item := range items {
		b := w.AvailableBuffer()
		if i > 0 {
			b = append(b, ',')
		}
		_, _ = w.Write(appendItem(b, item))
	}
	_ = w.WriteByte(']')
}

func appendPoint(b []byte, p store.Reading) []byte {
	b = utc(p.T).AppendFormat(append(b, `["`...), time.RFC3339Nano)
	return append(appendValue(append(b, `",`...), p.Value), ']')
}

func appendValue(b []byte, v reading.Value) []byte {
	if !v.OK() {
		return append(b, "null"...)
	}
	format := byte('f')
	if size := math.Abs(v.V); size != 0 && (size < 1e-6 || size >= 1e21) {
		format = 'e'
	}
	return strconv.AppendFloat(b, v.V, format, -1, 64)
}
