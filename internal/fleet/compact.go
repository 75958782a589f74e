package fleet

import (
	"encoding/json"
	"hash/maphash"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// compactMessage says what a message does in about a quarter of the bytes. The
// lists that sites share stand once, and each message stands on its own.
type compactMessage struct {
	header
	Sites  []compactView          `json:"sites"`
	Points shared[wire.PointInfo] `json:"point_lists,omitzero"`
	Names  shared[string]         `json:"name_lists,omitzero"`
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
	T     int64   `json:"t"`              // of the newest, in Unix milliseconds
	V     []any   `json:"v"`              // a number, or why there is none
	Ages  []int64 `json:"ages,omitempty"` // milliseconds before T; absent if all are 0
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
	out := &readings{V: make([]any, 0, len(points))}
	names, times := make([]string, 0, len(points)), make([]int64, 0, len(points))
	for _, p := range points {
		r, ok := s.Latest[p.Name]
		if !ok {
			continue
		}
		names, times, out.T = append(names, p.Name), append(times, r.T), max(out.T, r.T)
		if r.OK() {
			out.V = append(out.V, r.V)
		} else {
			out.V = append(out.V, r.Quality.String())
		}
	}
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
}

func pointKey(p wire.PointInfo) [3]string { return [3]string{p.Name, p.Unit, p.Label} }

// index hashes the items by key, which equal items share.
func (s *shared[T]) index(list []T, key func(T) [3]string, equal func(a, b T) bool) int {
	if s.byHash == nil {
		s.byHash, s.seed = map[uint64][]int{}, maphash.MakeSeed()
	}
	var hash uint64
	for _, item := range list {
		hash = 31*hash + maphash.Comparable(s.seed, key(item))
	}
	for _, i := range s.byHash[hash] {
		if slices.EqualFunc(s.lists[i], list, equal) {
			return i
		}
	}
	s.byHash[hash], s.lists = append(s.byHash[hash], len(s.lists)), append(s.lists, list)
	return len(s.lists) - 1
}

func (s *shared[T]) MarshalJSON() ([]byte, error) { return json.Marshal(s.lists) }
