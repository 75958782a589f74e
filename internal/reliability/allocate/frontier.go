package allocate

import (
	"cmp"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/structure"
)

// maxPairs bounds the options that one join weighs.
const maxPairs = 2_000_000

// option is one way to equip an independent two-state part of the system.
type option struct {
	cost, up, down float64
	// An option is so many copies of one item, two options joined, or nothing to choose.
	item        *item
	copies      int
	left, right *option
}

// frontier is a part's options, each dearer and more reliable than the one
// before. No other option can be in the answer, since a system never gains
// from a worse part.
type frontier []*option

// visit calls f for each item that the option equips.
func (o *option) visit(f func(*option)) {
	if o.item != nil {
		f(o)
	} else if o.left != nil {
		o.left.visit(f)
		o.right.visit(f)
	}
}

// moreReliable compares by whichever probability holds more digits.
func (o *option) moreReliable(than *option) bool {
	if o.down < 0.5 {
		return o.down < than.down
	}
	return o.up > than.up
}

func sameCost(a, b float64) bool { return max(a, b)-min(a, b) <= 1e-12*max(a, b) }

func prune(options []option) frontier {
	slices.SortStableFunc(options, func(a, b option) int { return cmp.Compare(a.cost, b.cost) })
	var kept frontier
	for i := range options {
		o, last := &options[i], len(kept)-1
		switch {
		case last >= 0 && !o.moreReliable(kept[last]):
		case last >= 0 && sameCost(o.cost, kept[last].cost):
			*kept[last] = *o
		default:
			kept = append(kept, new(*o))
		}
	}
	return kept
}

func (it *item) frontier(most int) frontier {
	options := make([]option, most)
	up, down := 0.0, 1.0
	for i := range options {
		up, down = structure.Settle(up+down*it.up, down*it.down)
		options[i] = option{cost: it.Cost * float64(i+1), up: up, down: down, item: it, copies: i + 1}
	}
	return prune(options)
}

// join puts two independent parts in series or in parallel.
func join(meter *budget.Meter, kind model.Kind, a, b frontier) (frontier, error) {
	if len(a)*len(b) > maxPairs {
		return nil, budget.ErrExceeded
	} else if err := meter.Spend(500 * len(a) * len(b)); err != nil {
		return nil, err
	}
	options := make([]option, 0, len(a)*len(b))
	for _, y := range b {
		for _, x := range a {
			o := option{cost: x.cost + y.cost, left: x, right: y}
			if kind == model.Series {
				o.up, o.down = structure.Settle(x.up*y.up, x.down+x.up*y.down)
			} else {
				o.up, o.down = structure.Settle(x.up+x.down*y.up, x.down*y.down)
			}
			options = append(options, o)
		}
	}
	return prune(options), nil
}
