package bdd

import "slices"

const (
	// recent is how many operands a forecast of a fold's size rests on.
	recent = 8
	// giveUpFactor is how many times its room the rest of a fold must be forecast to
	// need. Real costs go on rising, so the forecast is nearly always far too low.
	giveUpFactor = 1.5
)

// Fold combines one or more functions in turn. It fails with ErrFull early if,
// at the cost of the latest operands, those to come would overfill the Builder.
func (b *Builder) Fold(op Op, operands []Ref) Ref {
	total, costs := operands[0], make([]int, len(operands)) // in branches
	var bottoms []int
	for i := 1; i < len(operands) && b.err == nil; i++ {
		before := len(b.kids)
		total = b.Apply(op, total, operands[i])
		costs[i] = len(b.kids) - before
		if i < recent {
			continue
		}
		affordable := giveUpFactor * float64(b.most) / trimmedMean(costs[i+1-recent:i+1])
		if float64(len(operands)-1-i) <= affordable {
			continue
		}
		if bottoms == nil {
			bottoms = b.bottoms(operands)
		}
		// An operand rebuilds the total only down to its own last variable, so
		// one that ends higher than all the latest may cost next to nothing.
		depth, costly := slices.Min(bottoms[i+1-recent:i+1]), 0.0
		for _, bottom := range bottoms[i+1:] {
			if bottom >= depth {
				costly++
			}
		}
		if costly > affordable && b.err == nil {
			b.err = ErrFull
		}
	}
	return total
}

// trimmedMean is the mean of the costs without the largest, which may be an outlier.
func trimmedMean(costs []int) float64 {
	sum := 1 - slices.Max(costs) // never 0 in the end
	for _, cost := range costs {
		sum += cost
	}
	return float64(sum) / float64(len(costs)-1)
}
