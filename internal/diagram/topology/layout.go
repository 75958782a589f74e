package topology

import (
	"cmp"
	"math"
	"slices"
)

// Drawing puts a station on a grid. Every net is a horizontal line at the top of a
// row, and every other element stands upright between two nets. Lines that cross
// are not joined.
type Drawing struct {
	Uprights []Upright `json:"uprights"`
	Rails    []Rail    `json:"rails" doc:"By net. A net beyond the station's belongs to a wire or to a loose end"`
}

// Upright is an element in the cell below its top net, with a wire on to its bottom one.
type Upright struct {
	Element int `json:"element" doc:"Its index, or -1 for a plain wire"`
	Column  int `json:"column"`
	Top     int `json:"top"`
	Bottom  int `json:"bottom"`
}

// Rail is where a net is drawn. Those of one row that overlap are in different lanes.
type Rail struct {
	Row  int `json:"row"`
	Lane int `json:"lane"`
	From int `json:"from" doc:"Its first column"`
	To   int `json:"to"`
}

// node is a net while it is laid out. Bands run down the page: the busbars of
// voltage level n are band 2n+1, and the bays lie in the even bands between.
type node struct {
	Rail
	busbar      bool
	order       int // of a busbar among those of its level, as written
	band, depth int
	uprights    []int
}

type layout struct {
	*Station
	nodes    []node
	uprights []Upright
	busbars  map[int]int // how many each band has
}

// Layout draws voltage levels one below another, and a level's busbars from left
// to right as they were written. Busbars that share bays lie one above the other.
func (s *Station) Layout() Drawing {
	l := &layout{Station: s, nodes: make([]node, s.Nets), busbars: map[int]int{}}
	l.addBusbars()
	l.addUprights()
	bays := l.bays()
	for _, b := range bays {
		l.hang(b)
	}
	l.assignRows()
	l.assignColumns(bays)
	l.assignLanes()
	d := Drawing{Uprights: l.uprights}
	for _, n := range l.nodes {
		d.Rails = append(d.Rails, n.Rail)
	}
	return d
}

// levels counts the transformers above each net, taking their left side as the upper.
func (s *Station) levels() []int {
	level, known := make([]int, s.Nets), make([]bool, s.Nets)
	var spread func(net, at int)
	spread = func(net, at int) {
		if known[net] {
			return
		}
		level[net], known[net] = at, true
		for _, e := range s.Elements {
			if e.Kind.Switch() && (e.Left == net || e.Right == net) {
				spread(e.Left+e.Right-net, at)
			}
		}
	}
	for start := range s.Nets {
		more := !known[start]
		for spread(start, 0); more; {
			more = false
			for _, e := range s.Elements {
				if e.Kind != Transformer || known[e.Left] == known[e.Right] {
					continue
				}
				more = true
				spread(e.Right, level[e.Left]+1) // one of these two is known, and stays as it is
				spread(e.Left, level[e.Right]-1)
			}
		}
	}
	top := slices.Min(level)
	for i := range level {
		level[i] -= top
	}
	return level
}

func (l *layout) addBusbars() {
	levels := l.levels()
	for _, e := range l.Elements {
		if e.Kind == Busbar {
			band := 2*levels[e.Left] + 1
			l.nodes[e.Left] = node{busbar: true, band: band, order: l.busbars[band]}
			l.busbars[band]++
		}
	}
}

func (l *layout) addUprights() {
	loose := func() int {
		l.nodes = append(l.nodes, node{})
		return len(l.nodes) - 1
	}
	add := func(element, top, bottom int) {
		for _, net := range []int{top, bottom} {
			l.nodes[net].uprights = append(l.nodes[net].uprights, len(l.uprights))
		}
		l.uprights = append(l.uprights, Upright{Element: element, Top: top, Bottom: bottom})
	}
	for i, e := range l.Elements {
		left, right := l.nodes[e.Left], l.nodes[e.Right]
		switch {
		case e.Kind == Busbar:
		case e.Kind == Source:
			add(i, loose(), e.Left)
		case e.Kind == Feeder:
			add(i, e.Left, loose())
		case left.busbar && right.busbar && left.band == right.band:
			bend := loose() // down from one busbar and back up to the other
			add(i, e.Left, bend)
			add(-1, e.Right, bend)
		default:
			add(i, e.Left, e.Right)
		}
	}
}

// bay is uprights that are joined other than through a busbar.
type bay struct {
	uprights []int
	ring     bool // it only ties two busbars that are not neighbours
}

func (l *layout) bays() (bays []*bay) {
	linked := newGroups(len(l.uprights))
	for _, n := range l.nodes {
		for i := 1; i < len(n.uprights) && !n.busbar; i++ {
			linked.join(n.uprights[i], n.uprights[0])
		}
	}
	byRoot := map[int]*bay{}
	for i := range l.uprights {
		root := linked.find(i)
		if byRoot[root] == nil {
			byRoot[root] = &bay{}
			bays = append(bays, byRoot[root])
		}
		byRoot[root].uprights = append(byRoot[root].uprights, i)
	}
	return bays
}

func (l *layout) is(u Upright, kind Kind) bool {
	return u.Element >= 0 && l.Elements[u.Element].Kind == kind
}

// touched lists the busbars at the ends of some uprights, from top left to bottom right.
func (l *layout) touched(uprights []int) (busbars []int) {
	for _, i := range uprights {
		for _, net := range []int{l.uprights[i].Top, l.uprights[i].Bottom} {
			if l.nodes[net].busbar && !slices.Contains(busbars, net) {
				busbars = append(busbars, net)
			}
		}
	}
	slices.SortFunc(busbars, l.above)
	return busbars
}

// above orders nets down the page.
func (l *layout) above(a, b int) int {
	x, y := l.nodes[a], l.nodes[b]
	return cmp.Or(cmp.Compare(x.band, y.band), cmp.Compare(x.depth, y.depth), cmp.Compare(x.order, y.order), cmp.Compare(a, b))
}

// hang hangs a bay from its sources, or else from its highest busbars, and turns
// each of its uprights the right way up.
func (l *layout) hang(b *bay) {
	busbars, band := l.touched(b.uprights), 0
	var queue []int
	for _, i := range b.uprights {
		if u := l.uprights[i]; l.is(u, Source) {
			queue = append(queue, u.Top)
		}
	}
	if len(queue) == 0 {
		top := l.nodes[busbars[0]].band
		band, queue = top+1, slices.DeleteFunc(slices.Clone(busbars), func(net int) bool { return l.nodes[net].band != top })
		b.ring = len(busbars) == 2 && len(queue) == 2 && l.nodes[queue[1]].order > l.nodes[queue[0]].order+1
	} else if len(busbars) > 0 {
		band = l.nodes[busbars[0]].band - 1
	}
	for i := 0; i < len(queue); i++ {
		at := &l.nodes[queue[i]]
		if !at.busbar {
			at.band, b.ring = band, b.ring && len(at.uprights) == 2
		}
		for _, j := range at.uprights {
			next := l.uprights[j].Top + l.uprights[j].Bottom - queue[i]
			if !l.nodes[next].busbar && slices.Contains(b.uprights, j) && !slices.Contains(queue, next) {
				l.nodes[next].depth, queue = at.depth+1, append(queue, next)
			}
		}
	}
	b.ring = b.ring && len(queue)-2 == len(b.uprights)-1 // one chain, and not two that touch
	if b.ring {
		l.nodes[slices.MaxFunc(queue, l.above)].depth = math.MaxInt // its bend passes below all that hangs between
	}
	for _, i := range b.uprights {
		if u := &l.uprights[i]; l.above(u.Top, u.Bottom) > 0 {
			u.Top, u.Bottom = u.Bottom, u.Top
		}
	}
}

func (l *layout) downwards() []int {
	nets := make([]int, len(l.nodes))
	for i := range nets {
		nets[i] = i
	}
	slices.SortFunc(nets, l.above)
	return nets
}

// assignRows puts each net as high as it can go, and each band below the last.
func (l *layout) assignRows() {
	band, start, reach := 0, 0, 0
	for _, net := range l.downwards() {
		n := &l.nodes[net]
		if n.band > band+1 || n.band > band && n.busbar {
			start = reach
		}
		band, n.Row = n.band, max(n.Row, start)
		if n.depth == math.MaxInt {
			n.Row = reach
		}
		for _, i := range n.uprights {
			if u := l.uprights[i]; u.Top == net {
				l.nodes[u.Bottom].Row = max(l.nodes[u.Bottom].Row, n.Row+1)
				reach = max(reach, n.Row+1)
			}
		}
	}
}

// assignLanes gives each net its extent, and parts those that overlap. A row's
// busbars lie below its other nets, which all belong to the bays above.
func (l *layout) assignLanes() {
	var placed []*node
	for _, net := range l.downwards() {
		n := &l.nodes[net]
		n.From = math.MaxInt
		for _, i := range n.uprights {
			n.From, n.To = min(n.From, l.uprights[i].Column), max(n.To, l.uprights[i].Column)
		}
		if n.From == n.To && !n.busbar {
			continue
		}
		for slices.ContainsFunc(placed, func(o *node) bool {
			return o.Row == n.Row && (o.Lane == n.Lane && o.From <= n.To && n.From <= o.To || n.busbar && !o.busbar && o.Lane >= n.Lane)
		}) {
			n.Lane++
		}
		placed = append(placed, n)
	}
}
