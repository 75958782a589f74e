package api

import (
	"bufio"
	"context"
	"errors"
	"maps"
	"math"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// maxEntries bounds one answer.
const maxEntries = 1_000_000

var errTooLong = badRequest("that is more than %d entries; ask for a shorter range or a longer step", maxEntries)

// seriesAnswer has a minimum and a maximum for each point if there is a step.
func (s *server) readingRoutes() []route {
	return subject("readings",
		declare("GET /sites/{site}/series", auth.Viewer, bySite, "Read a point's readings, or their mean in each step", s.getSeries).
			refuses(http.StatusServiceUnavailable, "InfluxDB holds the readings and does not answer"),
		declare("GET /overview", auth.Viewer, filtered, "Give the fleet by quarter hours, over up to 8 days", s.getOverview),
		declare("GET /events", auth.Viewer, filtered, "Search the events, newest first; of all time by default", s.listEvents),
		declare("GET /events/counts", auth.Viewer, filtered, "Count the events of each type in each step", s.countEvents),
		declare("GET /live", auth.Viewer, filtered, "Open the websocket, which sends a snapshot and then changes", s.watchFleet).
			answers(http.StatusSwitchingProtocols),
	)
}

// seriesAnswer has a minimum and a maximum for each point if there is a step.
type seriesAnswer struct {
	points          []store.Reading
	lows, highs     []reading.Value
	stepped, coarse bool
}

// seriesShape describes what a seriesAnswer writes.
type seriesShape struct {
	Points [][2]any   `json:"points" doc:"Each a time, and a number or null"`
	Min    []*float64 `json:"min,omitempty"`
	Max    []*float64 `json:"max,omitempty"`
	Coarse bool       `json:"coarse,omitempty" doc:"Some readings have been deleted, and whole quarter hours stand for them"`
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
	if step == 0 {
		answer.points, err = s.readings(r.Context(), ref, span)
		return answer, err
	}
	answer, err = s.trend(r.Context(), ref, span, step)
	answer.stepped = true
	return answer, err
}

func (answer seriesAnswer) respond(r *request) error {
	r.w.Header().Set("Content-Type", "application/json")
	w := bufio.NewWriter(r.w)
	writeArray(w, `{"points":`, answer.points, appendPoint)
	if answer.stepped {
		writeArray(w, `,"min":`, answer.lows, appendValue)
		writeArray(w, `,"max":`, answer.highs, appendValue)
	}
	if answer.coarse {
		_, _ = w.WriteString(`,"coarse":true`)
	}
	_, _ = w.WriteString("}\n")
	_ = w.Flush() // the client has left
	return nil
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
func (s *server) trend(ctx context.Context, ref store.Ref, span indices.Span, step int64) (answer seriesAnswer, err error) {
	steps := map[int64]store.Summary{}
	add := func(start int64, more store.Summary) bool {
		sum := steps[start]
		sum.Add(more)
		steps[start] = sum
		return len(steps) <= maxEntries
	}
	present, waiting := s.Fleet.Latest(ref.Site, ref.Name)
	answer.coarse, err = s.Store.Trend(ctx, ref, span, step, add)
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
	if len(steps) > maxEntries {
		return answer, errTooLong
	}
	for _, t := range slices.Sorted(maps.Keys(steps)) {
		mean, low, high := reading.Value{Quality: reading.Bad}, reading.Value{Quality: reading.Bad}, reading.Value{Quality: reading.Bad}
		if sum := steps[t]; sum.Good > 0 {
			mean, low, high = reading.Of(sum.Mean()), reading.Of(sum.Min), reading.Of(sum.Max)
		}
		answer.points = append(answer.points, store.Reading{T: t, Value: mean})
		answer.lows, answer.highs = append(answer.lows, low), append(answer.highs, high)
	}
	return answer, err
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
