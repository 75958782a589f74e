package topology

import (
	"cmp"
	"slices"
)

// block is uprights that keep their places beside each other.
type block struct {
	uprights []int
	width    int
	across   float64 // where it belongs, from 0 at the left to 1 at the right
}

// assignColumns sets the bays side by side, each as far left as it can go.
func (l *layout) assignColumns(bays []*bay) {
	var blocks []block
	for _, b := range bays {
		strands := l.strands(b)
		if !b.ring {
			blocks = append(blocks, l.pack(strands))
			continue
		}
		// Each leg stands at the outer end of its own busbar.
		left, right := l.pack(strands[:1]), l.pack(strands[1:])
		left.across, right.across = left.across-1e-6, right.across+1e-6
		blocks = append(blocks, left, right)
	}
	slices.SortStableFunc(blocks, func(a, b block) int { return cmp.Compare(a.across, b.across) })
	f := &floor{layout: l, free: map[int]int{}, section: map[int]int{}, last: map[int][]int{}, taps: map[[2]int]int{}}
	for _, b := range blocks {
		f.place(b)
	}
}

// strands cuts a bay into runs that go straight down.
func (l *layout) strands(b *bay) (all [][]int) {
	rest := slices.Clone(b.uprights)
	slices.SortStableFunc(rest, func(i, j int) int {
		u, v := l.uprights[i], l.uprights[j]
		return cmp.Or(l.above(u.Top, v.Top), l.above(u.Bottom, v.Bottom))
	})
	for len(rest) > 0 {
		var strand []int
		for next := 0; next >= 0; {
			strand = append(strand, rest[next])
			bottom := l.uprights[rest[next]].Bottom
			rest = slices.Delete(rest, next, next+1)
			next = slices.IndexFunc(rest, func(i int) bool { return l.uprights[i].Top == bottom })
		}
		all = append(all, strand)
	}
	return all
}

// pack gives each strand the first column in which it touches no other.
func (l *layout) pack(strands [][]int) (b block) {
	type span struct{ column, top, bottom int }
	var taken []span
	for _, strand := range strands {
		s := span{0, l.nodes[l.uprights[strand[0]].Top].Row, l.nodes[l.uprights[strand[len(strand)-1]].Bottom].Row}
		for slices.ContainsFunc(taken, func(o span) bool { return o.column == s.column && o.top <= s.bottom && s.top <= o.bottom }) {
			s.column++
		}
		taken, b.uprights, b.width = append(taken, s), append(b.uprights, strand...), max(b.width, s.column+1)
		for _, i := range strand {
			l.uprights[i].Column = s.column
		}
	}
	// The level with the most sections decides where it belongs.
	busbars, most := l.touched(b.uprights), 0
	for _, net := range busbars {
		band := l.nodes[net].band
		if l.busbars[band] < most {
			continue
		}
		own, sum := l.inBand(busbars, band), 0.0
		for _, net := range own {
			sum += float64(l.nodes[net].order) + 0.5
		}
		most, b.across = l.busbars[band], sum/float64(len(own)*l.busbars[band])
	}
	return b
}

func (l *layout) inBand(nets []int, band int) []int {
	return slices.DeleteFunc(slices.Clone(nets), func(net int) bool { return l.nodes[net].band != band })
}

// floor is what the blocks placed so far have taken, by band.
type floor struct {
	*layout
	free    map[int]int    // the first column beyond them
	section map[int]int    // the first column of the busbars that were touched last
	last    map[int][]int  // those busbars
	taps    map[[2]int]int // the busbar that is joined in a band and a column
}

func (f *floor) place(b block) {
	first, last := f.nodes[f.uprights[b.uprights[0]].Top].band, 0
	for _, i := range b.uprights {
		last = max(last, f.nodes[f.uprights[i].Bottom].band)
	}
	busbars, x := f.touched(b.uprights), 0
	for band := first; band <= last; band++ {
		own := f.inBand(busbars, band)
		if len(own) == 0 || !slices.Equal(own, f.last[band]) {
			f.section[band] = f.free[band]
		}
		f.last[band], x = own, max(x, f.section[band])
	}
	for f.clashes(b, x) {
		x++
	}
	for band := first; band <= last; band++ {
		f.free[band] = max(f.free[band], x+b.width)
	}
	for _, i := range b.uprights {
		f.uprights[i].Column += x
		for _, net := range f.touched([]int{i}) {
			f.taps[[2]int{f.nodes[net].band, f.uprights[i].Column}] = net
		}
	}
}

// clashes reports whether a wire from above and one from below would run into
// each other on their way to different busbars.
func (f *floor) clashes(b block, x int) bool {
	for _, i := range b.uprights {
		for _, net := range f.touched([]int{i}) {
			if other, ok := f.taps[[2]int{f.nodes[net].band, f.uprights[i].Column + x}]; ok && other != net {
				return true
			}
		}
	}
	return false
}
