package fleet

import (
	"encoding/json"
	"hash/maphash"
	"math"
	"slices"
	"strconv"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// compactMessage says what a message does in about a quarter of the bytes. The
// lists that sites share stand once, and each message stands on its own.
type compactMessage struct {
	header
	Sites  []compactView          `json:"sites"`
	Points shared[wire.PointInfo] `json:"point_lists,omitzero"`
	Names  shared[string]         `json:"name_lists,omitzero"`

	names []string // of the site in hand
	times []int64  // likewise
}

// compactView's Points takes the place of that in About.
type compactView struct {
	View
	Points   *int      `json:"points,omitempty"`
	Readings *readings `json:"readings,omitempty"`
}

// readings are a site's values, in the order of a list of names.
type readings struct {
	Names int     `json:"names"`
	T     int64   `json:"t"` // of the newest, in Unix milliseconds
	V     values  `json:"v"`
	Ages  []int64 `json:"ages,omitempty"` // milliseconds before T; absent if all are 0
}

// values are written each as a number, or as why there is none.
type values []reading.Value

func (vs values) MarshalJSON() ([]byte, error) {
	out := append(make([]byte, 0, 2+8*len(vs)), '[')
	for i, v := range vs {
		if i > 0 {
			out = append(out, ',')
		}
		if !v.OK() {
			out = strconv.AppendQuote(out, v.Quality.String())
		} else if size := math.Abs(v.V); size >= 1e21 || size < 1e-6 {
			out = strconv.AppendFloat(out, v.V, 'g', -1, 64)
		} else {
			out = strconv.AppendFloat(out, v.V, 'f', -1, 64)
		}
	}
	return append(out, ']'), nil
}

func (m *compactMessage) add(s *site, of parts) {
	v := compactView{View: s.view(of &^ partValues)}
	var points []wire.PointInfo
	if v.About != nil {
		points = v.About.Points
		v.Points = new(m.Points.index(points, pointKey, wire.PointInfo.Equal))
	} else if of&partValues != 0 {
		points = s.points()
	}
	if of&partValues != 0 {
		v.Readings = m.readings(s, points)
	}
	m.Sites = append(m.Sites, v)
}

func (m *compactMessage) readings(s *site, points []wire.PointInfo) *readings {
	out := &readings{V: make(values, 0, len(points))}
	names, times := m.names[:0], m.times[:0]
	for _, p := range points {
		r, ok := s.Latest[p.Name]
		if !ok {
			continue
		}
		names, times, out.T = append(names, p.Name), append(times, r.T), max(out.T, r.T)
		out.V = append(out.V, r.Value)
	}
	m.names, m.times = names, times
	if slices.ContainsFunc(times, func(t int64) bool { return t != out.T }) {
		for _, t := range times {
			out.Ages = append(out.Ages, out.T-t)
		}
	}
	out.Names = m.Names.index(names, func(name string) [3]string { return [3]string{name} }, func(a, b string) bool { return a == b })
	return out
}

// shared numbers the different lists that it is given.
type shared[T any] struct {
	lists  [][]T
	byHash map[uint64][]int
	seed   maphash.Seed
	last   int // the number last given, which is most often the next
}

func pointKey(p wire.PointInfo) [3]string { return [3]string{p.Name, p.Unit, p.Label} }

// index hashes the items by key, which equal items share.
func (s *shared[T]) index(list []T, key func(T) [3]string, equal func(a, b T) bool) int {
	if s.byHash == nil {
		s.byHash, s.seed = map[uint64][]int{}, maphash.MakeSeed()
	}
	if s.last < len(s.lists) && slices.EqualFunc(s.lists[s.last], list, equal) {
		return s.last
	}
	var hash uint64
	for _, item := range list {
		hash = 31*hash + maphash.Comparable(s.seed, key(item))
	}
	for _, i := range s.byHash[hash] {
		if slices.EqualFunc(s.lists[i], list, equal) {
			s.last = i
			return i
		}
	}
	s.last = len(s.lists)
	s.byHash[hash], s.lists = append(s.byHash[hash], s.last), append(s.lists, append([]T{}, list...))
	return s.last
}

func (s *shared[T]) MarshalJSON() ([]byte, error) { return json.Marshal(s.lists) }
