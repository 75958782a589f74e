package detector

import "math"

// noise learns how large the error of one frame is, as a straight line in the
// size of the expected value. It holds weighted sums.
type noise struct {
	count, size, sizeSquared, err, product float64
}

func (n *noise) add(expected, err float64) {
	size := math.Abs(expected)
	n.count++
	n.size += size
	n.sizeSquared += size * size
	n.err += math.Abs(err)
	n.product += size * math.Abs(err)
}

func (n *noise) forget(keep float64) {
	*n = noise{keep * n.count, keep * n.size, keep * n.sizeSquared, keep * n.err, keep * n.product}
}

// usualSize is the mean size of the expected value, weighted by itself, so that
// the nights of a solar array do not count.
func (n *noise) usualSize() float64 { return n.sizeSquared / max(n.size, 1/largest) }

// line gives the mean size of an error as floor + slope * |expected|.
func (n *noise) line() (floor, slope float64) {
	size, err := n.size/n.count, n.err/n.count
	variance := n.sizeSquared/n.count - size*size
	if variance > 1e-9*size*size {
		slope = (n.product/n.count - size*err) / variance
		slope = min(max(slope, 0), 0.95*err/size)
	}
	return err - slope*size, slope
}

// proportional reports whether the reading spans sizes from near nothing up, and
// its errors grow with it. A fault then changes it by a share, not by an amount.
func (n *noise) proportional() bool {
	floor, slope := n.line()
	return n.usualSize() > 1.2*n.size/n.count && slope*n.usualSize() > floor
}
