package store

import (
	"context"
	"maps"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/indices"
)

// Trend divides span into steps, and visits summaries of a point's readings
// with the start of their step, until visit returns false. A step may be
// visited many times, and steps come in no order.
//
// Quarter hours that lie within one step come from rollups, and the others
// from the readings. Where those have been deleted, the whole quarter counts
// in the step in which it starts, and coarse is set.
func (s *Store) Trend(ctx context.Context, ref Ref, span indices.Span, step int64, visit func(start int64, s Summary) bool) (coarse bool, err error) {
	var days rollups
	if err := s.viewPoint(ctx, ref, func(p *pointReader) { days = p.quarters(span) }); err != nil {
		return false, err
	}
	tr := &trend{span: span, step: step, visit: visit, wanted: true}
	var divided []indices.Span
	for _, dayNumber := range slices.Sorted(maps.Keys(days)) {
		for i := range days[dayNumber] {
			q := quarter{dayNumber*day + int64(i)*Quarter, &days[dayNumber][i]}
			switch end := q.start + Quarter; {
			case q.count() == 0 || end <= span.From || q.start >= span.To:
			case q.start >= span.From && end <= span.To && tr.start(q.start) == tr.start(end-1):
				tr.emit(q.start, *q.Summary)
			case len(divided) > 0 && divided[len(divided)-1].To == q.start:
				tr.divided, divided[len(divided)-1].To = append(tr.divided, q), end
			default:
				tr.divided, divided = append(tr.divided, q), append(divided, indices.Span{From: q.start, To: end})
			}
		}
	}
	err = s.readSpans(ctx, ref, divided, tr.take)
	for err == nil && len(tr.divided) > 0 {
		tr.settle()
	}
	return tr.coarse, err
}

// quarters sums up the whole days that span touches, wherever their readings are.
func (p *pointReader) quarters(span indices.Span) rollups {
	whole := daySpan(dayOf(span.From), dayOf(span.To-1))
	days := p.summaries([]indices.Span{whole})
	days.add(p.recent(whole))
	return days
}

type quarter struct {
	start int64
	*Summary
}

type trend struct {
	span   indices.Span
	step   int64
	visit  func(int64, Summary) bool
	wanted bool
	coarse bool

	divided  []quarter // those still to be settled
	readings []Reading // of the first of them
}

func (tr *trend) start(t int64) int64 { return t - (t-tr.span.From)%tr.step }

func (tr *trend) emit(t int64, s Summary) {
	if tr.wanted && s.count() > 0 && tr.span.Contains(t) {
		tr.wanted = tr.visit(tr.start(t), s)
	}
}

func (tr *trend) take(r Reading) bool {
	for r.T >= tr.divided[0].start+Quarter {
		tr.settle()
	}
	tr.readings = append(tr.readings, r)
	return tr.wanted
}

// settle gives the next divided quarter by its readings, if they are all there.
func (tr *trend) settle() {
	q, readings := tr.divided[0], tr.readings
	tr.divided, tr.readings = tr.divided[1:], readings[:0]
	if int64(len(readings)) < q.count() {
		tr.coarse = true
		tr.emit(q.start, *q.Summary)
		return
	}
	var (
		within indices.Span
		sum    Summary
	)
	for _, r := range readings {
		if !tr.span.Contains(r.T) {
			continue
		}
		if !within.Contains(r.T) {
			tr.emit(within.From, sum)
			within, sum = indices.Span{From: tr.start(r.T), To: tr.start(r.T) + tr.step}, Summary{}
		}
		sum.Add(SummaryOf(r.Value))
	}
	tr.emit(within.From, sum)
}
