package bdd

import (
	"cmp"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
)

// Diagram is one finished function. It keeps the work of Distribution for
// Slopes, so it is not safe for concurrent use.
type Diagram struct {
	// Values are the outputs it can give, ascending. They are its first nodes.
	Values []int64
	nodes  []node // branches before the nodes that lead to them
	kids   []Ref
	reach  []float64 // probability of passing through each node
}

// Diagram copies out f, leaving behind all that was made on the way to it.
func (b *Builder) Diagram(f Ref) (*Diagram, error) {
	if b.err != nil {
		return nil, b.err
	}
	used := make([]bool, f+1)
	used[f] = true
	var ends, inner []Ref
	for r := f; r >= 0; r-- {
		if n := b.nodes[r]; used[r] && n.v == terminal {
			ends = append(ends, r)
		} else if used[r] {
			inner = append(inner, r)
			for _, kid := range b.branches(n) {
				used[kid] = true
			}
		}
	}
	slices.SortFunc(ends, func(x, y Ref) int { return cmp.Compare(b.values[b.nodes[x].at], b.values[b.nodes[y].at]) })
	d, renamed := new(Diagram), make([]Ref, f+1)
	for _, r := range ends {
		renamed[r] = Ref(len(d.nodes))
		d.nodes, d.Values = append(d.nodes, node{v: terminal}), append(d.Values, b.values[b.nodes[r].at])
	}
	for _, r := range slices.Backward(inner) {
		renamed[r] = Ref(len(d.nodes))
		d.nodes = append(d.nodes, node{b.nodes[r].v, int32(len(d.kids))})
		for _, kid := range b.branches(b.nodes[r]) {
			d.kids = append(d.kids, renamed[kid])
		}
	}
	d.reach = make([]float64, len(d.nodes))
	return d, nil
}

// Size is the number of branches, and so the steps that Distribution takes.
func (d *Diagram) Size() int { return len(d.kids) }

// Distribution writes the probability of each of Values to out, given that the
// variables are independent and variable v is in state i with probability p[v][i].
func (d *Diagram) Distribution(p [][]float64, out []float64) {
	clear(d.reach)
	d.reach[len(d.nodes)-1] = 1
	for r := len(d.nodes) - 1; r >= len(d.Values); r-- {
		n, reach := d.nodes[r], d.reach[r]
		for i, chance := range p[n.v] {
			d.reach[d.kids[int(n.at)+i]] += reach * chance
		}
	}
	copy(out, d.reach[:len(d.Values)])
}

// Slopes says what each variable is worth. The function must not fall when a
// variable's state rises, and Distribution must have been called with p.
// gain[k] is the worth of the output rising from Values[k] to Values[k+1];
// slopes[v][i] receives the expected worth of variable v rising from i to i+1.
func (d *Diagram) Slopes(meter *budget.Meter, p [][]float64, gain []float64, slopes [][]float64) error {
	g := gaps{Diagram: d, meter: meter, p: p, gain: gain, known: map[[2]Ref]float64{},
		won: make([]float64, len(d.nodes)), lost: make([]float64, len(d.nodes))}
	for k := range len(d.Values) - 1 {
		top := len(d.Values) - 2 - k
		g.won[k+1], g.lost[top] = g.won[k]+gain[k], g.lost[top+1]+gain[top]
	}
	for r := len(d.Values); r < len(d.nodes); r++ {
		n := d.nodes[r]
		kids := d.kids[n.at:]
		for i, chance := range p[n.v] {
			g.won[r] += chance * g.won[kids[i]]
			g.lost[r] += chance * g.lost[kids[i]]
			if i > 0 && d.reach[r] > 0 {
				slopes[n.v][i-1] += d.reach[r] * g.between(kids[i-1], kids[i])
			}
		}
	}
	return g.err
}

// gaps finds the difference in expected worth between two nodes.
type gaps struct {
	*Diagram
	meter     *budget.Meter
	err       error
	p         [][]float64
	gain      []float64
	won, lost []float64 // by node: worth above the lowest output, and below the highest
	known     map[[2]Ref]float64
}

// between subtracts where that costs at most four digits. Elsewhere it walks
// down both nodes together and adds up the places where they differ.
func (g *gaps) between(low, high Ref) float64 {
	if low == high || g.err != nil {
		return 0
	}
	larger, smaller := g.won[high], g.won[low]
	if g.lost[low] < larger {
		larger, smaller = g.lost[low], g.lost[high]
	}
	if larger-smaller >= 1e-4*larger {
		return larger - smaller
	}
	gap, known := g.known[[2]Ref{low, high}]
	if known {
		return gap
	}
	if v := min(g.nodes[low].v, g.nodes[high].v); v == terminal {
		g.err = g.meter.Spend(int(high - low))
		for _, worth := range g.gain[low:high] {
			gap += worth
		}
	} else {
		g.err = g.meter.Spend(8 * stepCost * len(g.p[v])) // dear, since it is remembered
		for i, chance := range g.p[v] {
			if chance > 0 {
				gap += chance * g.between(g.follow(low, v, i), g.follow(high, v, i))
			}
		}
	}
	g.known[[2]Ref{low, high}] = gap
	return gap
}

func (d *Diagram) follow(f Ref, v int32, i int) Ref {
	if n := d.nodes[f]; n.v == v {
		return d.kids[int(n.at)+i]
	}
	return f
}
