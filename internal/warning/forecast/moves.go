package forecast

import (
	"math"

	"github.com/forewarn-ews/forewarn/internal/indices"
)

// Unseen is the level of a unit whose capacity cannot be told.
const Unseen = -1

// settle is the shortest stay that counts, so that a unit that ramps from nothing
// to full output is not taken to have stopped at half.
const settle = indices.Hour / 12

// Nearest is the index of the level closest to output; the first, of equals.
func Nearest(levels []float64, output float64) int {
	nearest := 0
	for i, level := range levels {
		if math.Abs(level-output) < math.Abs(levels[nearest]-output) {
			nearest = i
		}
	}
	return nearest
}

// Moves counts a multi-state unit's hours at each level and its moves between them.
type Moves struct {
	Hours  []float64
	Counts [][]int // from, to

	settled, level int   // the last level that lasted, and the present one
	since, at      int64 // when the present one began, and how far it is counted
}

// NewMoves has seen nothing yet of a unit with n levels.
func NewMoves(n int) *Moves {
	m := &Moves{Hours: make([]float64, n), Counts: make([][]int, n), settled: Unseen, level: Unseen}
	for i := range m.Counts {
		m.Counts[i] = make([]int, n)
	}
	return m
}

// See notes that the unit is at a level from t on, in Unix milliseconds and in
// order. Unseen time is no exposure, and no move is counted across it.
func (m *Moves) See(t int64, level int) {
	if m.level != Unseen && m.level != m.settled && t-m.since >= settle {
		if m.settled != Unseen {
			m.Counts[m.settled][m.level]++
			m.Hours[m.settled] -= indices.Span{From: m.since, To: m.at}.Hours()
		}
		m.settled, m.at = m.level, m.since
	}
	if m.settled != Unseen {
		m.Hours[m.settled] += indices.Span{From: m.at, To: t}.Hours()
	}
	m.at = t
	if level != m.level {
		m.level, m.since = level, t
	}
	if level == Unseen {
		m.settled = Unseen
	}
}

// Count is the moves from one level to another, in the hours spent at the first.
func (m *Moves) Count(from, to int) Count { return Count{m.Counts[from][to], m.Hours[from]} }

// Left is how often the unit has left a level.
func (m *Moves) Left(from int) (n int) {
	for _, count := range m.Counts[from] {
		n += count
	}
	return n
}
