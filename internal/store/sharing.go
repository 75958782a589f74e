package store

import (
	"hash/maphash"
	"slices"
	"sync"
	"unique"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Most sites of a large fleet have the same points. In memory they share one copy.

// maxSharedPoints bounds what pointLists holds. Past it, it starts afresh.
const maxSharedPoints = 8 * wire.MaxPoints

// pointLists holds the lists of points that sites have described.
type pointLists struct {
	mu     sync.Mutex
	seed   maphash.Seed
	byHash map[uint64][]wire.PointInfo
	points int
}

// share gives an equal list that another site has, or else points itself.
// Neither may be changed afterwards.
func (l *pointLists) share(points []wire.PointInfo) []wire.PointInfo {
	if len(points) == 0 {
		return points
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.byHash == nil || l.points+len(points) > maxSharedPoints {
		l.seed, l.byHash, l.points = maphash.MakeSeed(), map[uint64][]wire.PointInfo{}, 0
	}
	var hash uint64
	for _, p := range points {
		hash = 31*hash + maphash.Comparable(l.seed, [...]string{p.Name, p.Unit, p.Label, p.Asset}) + uint64(p.Every)
	}
	if slices.EqualFunc(l.byHash[hash], points, wire.PointInfo.Equal) {
		return l.byHash[hash]
	}
	l.byHash[hash], l.points = points, l.points+len(points)
	return points
}

// sharedName gives the copy of a name that others loaded lately have.
func sharedName(name string) string { return unique.Make(name).Value() }
