package curve

import (
	"context"
	"errors"
	"math"
	"slices"
	"sort"

	"github.com/forewarn-ews/forewarn/internal/reliability/quad"
)

const (
	degree    = 16
	maxPieces = 1000
)

// ErrTooRough is returned for a function that no table of the largest size can follow.
var ErrTooRough = errors.New("a distribution is too narrow or too spread out to convolve")

// Table is a Func held as Chebyshev polynomials, to about eight digits, with its
// running integrals. It is not safe for concurrent use.
type Table struct {
	Func
	pieces       []piece
	before, past []float64 // ln of the integral before and from each piece's start, and the last one's end
}

// piece covers u from a to b with a polynomial or, where all values are below
// Floor, with straight lines that only show which way is up.
type piece struct {
	a, b  float64
	rough bool
	terms [degree + 1]float64 // Chebyshev coefficients; if rough, the values at the nodes
}

// Tabulate holds f, which must fall toward both ends in the form t·f(t) or be a
// straight line there.
func Tabulate(ctx context.Context, f Func) (*Table, error) {
	b := builder{f: f.Log, ends: map[float64]float64{}}
	for i := range b.cosines {
		b.cosines[i] = math.Cos(math.Pi * float64(i) / degree)
	}
	marks := f.knots()
	if len(marks) == 0 {
		marks = []float64{0}
	}
	for i, u := range marks[1:] {
		if err := b.cover(ctx, marks[i], u); err != nil {
			return nil, err
		}
	}
	if err := errors.Join(b.extend(ctx, marks[0], -1), b.extend(ctx, marks[len(marks)-1], 1)); err != nil {
		return nil, err
	}
	sort.Slice(b.pieces, func(i, j int) bool { return b.pieces[i].a < b.pieces[j].a })
	t := &Table{pieces: b.pieces}
	t.Func = Func{Log: t.log, bulks: f.bulks}
	return t, nil
}

type builder struct {
	f       func(float64) float64
	cosines [2 * degree]float64
	pieces  []piece
	ends    map[float64]float64
}

// at is f where pieces may meet, so that each such value is worked out once.
func (b *builder) at(u float64) float64 {
	value, ok := b.ends[u]
	if !ok {
		value = b.f(u)
		b.ends[u] = value
	}
	return value
}

// extend covers ever longer stretches from u in one direction, until f is below
// Floor and falling.
func (b *builder) extend(ctx context.Context, u, direction float64) error {
	last := b.at(u)
	for stride := 1.5; u*direction < maxLog; stride *= 2.5 {
		next := direction * min(u*direction+stride, maxLog)
		if err := b.cover(ctx, min(u, next), max(u, next)); err != nil {
			return err
		}
		value := b.at(next)
		if value < Floor && value <= last {
			break
		}
		u, last = next, value
	}
	return nil
}

// cover fits [from, to], halving it until each piece is accurate.
func (b *builder) cover(ctx context.Context, from, to float64) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if len(b.pieces) >= maxPieces {
		return ErrTooRough
	}
	p, accurate := b.fit(from, to)
	if accurate {
		b.pieces = append(b.pieces, p)
		return nil
	}
	if to-from < 1e-11 {
		return ErrTooRough
	}
	middle := (from + to) / 2
	if err := b.cover(ctx, from, middle); err != nil {
		return err
	}
	return b.cover(ctx, middle, to)
}

func (b *builder) fit(from, to float64) (p piece, accurate bool) {
	values := [degree + 1]float64{0: b.at(to), degree / 2: b.at((from + to) / 2), degree: b.at(from)}
	for j := 1; j < degree/2; j++ {
		centre, offset := (from+to)/2, (to-from)/2*b.cosines[j]
		values[j], values[degree-j] = b.f(centre+offset), b.f(centre-offset)
	}
	top := slices.Max(values[:])
	if top < Floor {
		return piece{a: from, b: to, rough: true, terms: values}, true
	}
	p = piece{a: from, b: to}
	values[0], values[degree] = values[0]/2, values[degree]/2
	for k := range p.terms {
		for j, v := range values {
			p.terms[k] += v * b.cosines[j*k%(2*degree)] * (2.0 / degree)
		}
	}
	p.terms[0], p.terms[degree] = p.terms[0]/2, p.terms[degree]/2
	// Values near Floor were made from rough ones, so less is asked of them.
	tolerance := 2e-8*(1+math.Abs(top)/40) + math.Exp((Floor-top)/4)
	// The error of an integral can step by a little; no halving would smooth that.
	tolerance += min(1e-13/(to-from), 1e-6)
	return p, math.Abs(p.terms[degree])+math.Abs(p.terms[degree-1])+math.Abs(p.terms[degree-2])/4 < tolerance
}

func (p *piece) at(u float64) float64 {
	x := (2*u - p.a - p.b) / (p.b - p.a)
	if p.rough {
		j := min(int(math.Acos(max(-1, min(x, 1)))*degree/math.Pi), degree-1)
		right, left := math.Cos(math.Pi/degree*float64(j)), math.Cos(math.Pi/degree*float64(j+1))
		share := max(0, min((right-x)/(right-left), 1))
		return p.terms[j]*(1-share) + p.terms[j+1]*share
	}
	// Clenshaw's recurrence, for even and odd terms side by side, which halves the wait.
	y := 4*x*x - 2
	even1, even2, odd1, odd2 := p.terms[degree], 0.0, 0.0, 0.0
	for k := degree - 2; k >= 0; k -= 2 {
		even1, even2 = (p.terms[k]-even2)+y*even1, even1
		odd1, odd2 = (p.terms[k+1]-odd2)+y*odd1, odd1
	}
	return even1 - y/2*even2 + x*(odd1-odd2)
}

// find gives the piece that holds u, or the nearest one.
func (t *Table) find(u float64) int {
	low, high := 0, len(t.pieces)-1
	for low < high {
		if middle := (low + high) / 2; u > t.pieces[middle].b {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

func (t *Table) log(u float64) float64 {
	p := &t.pieces[t.find(u)]
	if u >= p.a && u <= p.b {
		return p.at(u)
	}
	// Outside the table, go on falling in a straight line.
	end, inward := p.a, (p.b-p.a)/8
	if u > p.b {
		end, inward = p.b, -inward
	}
	edge := p.at(end)
	slope := max((p.at(end+inward)-edge)/math.Abs(inward), 1e-3)
	return floored(edge - slope*math.Abs(u-end))
}

// between is the logarithm of the integral over a stretch of u.
func (t *Table) between(from, to float64) float64 {
	return quad.LogIntegral{G: t.log, From: from, To: to, Seeds: []float64{(from + to) / 2}, Tolerance: 1e-8, Floor: Floor - 50}.Log()
}

func (t *Table) accumulate() {
	if t.before != nil {
		return
	}
	n := len(t.pieces)
	t.before, t.past = make([]float64, n+1), make([]float64, n+1)
	t.before[0], t.past[n] = t.between(math.Inf(-1), t.pieces[0].a), quad.LogZero
	for i, p := range t.pieces {
		t.past[i] = t.between(p.a, p.b)
		t.before[i+1] = logSum(t.before[i], t.past[i])
	}
	for i := n - 1; i >= 0; i-- {
		t.past[i] = logSum(t.past[i], t.past[i+1])
	}
}

// LogBefore is the logarithm of the integral from time 0 to e^u.
func (t *Table) LogBefore(u float64) float64 {
	t.accumulate()
	i := t.find(u)
	switch p := &t.pieces[i]; {
	case u < p.a:
		return t.between(math.Inf(-1), u)
	case u >= p.b:
		return t.before[i+1]
	default:
		return logSum(t.before[i], t.between(p.a, u))
	}
}

// Tails treats the table as a density and gives the shares of its integral past
// and before the time at > 0.
func (t *Table) Tails(at float64) (past, before float64) {
	t.accumulate()
	u, total := math.Log(at), t.before[len(t.pieces)]
	i := t.find(u)
	if t.past[i] > total-0.01 { // the piece starts in the lower tail
		before = math.Exp(t.LogBefore(u) - total)
		if before < 0.99 {
			return 1 - before, before
		}
	}
	past = min(math.Exp(logSum(t.past[i+1], t.between(u, t.pieces[i].b))-total), 1)
	return past, 1 - past
}
