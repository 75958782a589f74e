package api

import (
	"bufio"
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// maxEntries bounds one answer.
const maxEntries = 1_000_000

var errTooLong = badRequest("that is more than %d entries; ask for a shorter range or a longer step", maxEntries)

// seriesAnswer has a minimum and a maximum for each point if there is a step.
type seriesAnswer struct {
	points      []store.Reading
	lows, highs []reading.Value
	coarse      bool
}

func (s *server) series(r *request) (any, error) {
	span, err := s.siteSpan(r)
	if err != nil {
		return nil, err
	}
	step, err := r.step()
	if err != nil {
		return nil, err
	}
	ref := store.Ref{Site: r.PathValue("site"), Name: r.param("point")}
	if ref.Name == "" {
		return nil, badRequest("name a point, as in point=drive.frequency")
	}
	var answer seriesAnswer
	if step == 0 {
		answer.points, err = s.readings(r.Context(), ref, span)
	} else {
		answer, err = s.trend(r.Context(), ref, span, step)
	}
	if err != nil {
		return nil, err
	}

	r.w.Header().Set("Content-Type", "application/json")
	w := bufio.NewWriter(r.w)
	writeArray(w, `{"points":`, answer.points, appendPoint)
	if step != 0 {
		writeArray(w, `,"min":`, answer.lows, appendValue)
		writeArray(w, `,"max":`, answer.highs, appendValue)
	}
	if answer.coarse {
		_, _ = w.WriteString(`,"coarse":true`)
	}
	_, _ = w.WriteString("}\n")
	_ = w.Flush() // the client has left
	return nil, nil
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
