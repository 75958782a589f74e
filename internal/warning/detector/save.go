package detector

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
)

// format opens a saved detector. Its fields follow in the order of walk, numbers
// little-endian, and then a CRC-32 of all before it.
const format = 1

// Save gives all that the detector knows. One reading given two conditions takes
// about 20 kB once it has been learnt.
func (d *Detector) Save() []byte {
	c := &codec{data: []byte{format}}
	d.walk(c)
	return binary.LittleEndian.AppendUint32(c.data, crc32.ChecksumIEEE(c.data))
}

var errDamaged = errors.New("the saved detector is damaged")

// Load is the reverse of Save, for a detector made with the same arguments.
func Load(s Settings, readings, conditions int, saved []byte) (*Detector, error) {
	end := len(saved) - crc32.Size
	if end < 1 || saved[0] != format {
		return nil, fmt.Errorf("the saved detector does not open with format %d", format)
	}
	if crc32.ChecksumIEEE(saved[:end]) != binary.LittleEndian.Uint32(saved[end:]) {
		return nil, errDamaged
	}
	d, c := New(s, readings, conditions, 0), &codec{loading: true, data: saved[1:end]}
	d.walk(c)
	if c.failed || len(c.data) > 0 {
		return nil, errDamaged
	}
	return d, nil
}

// walk shows every field to the codec, which writes it or reads it.
func (d *Detector) walk(c *codec) {
	c.times(&d.begins, &d.through, &d.newest, &d.wildSince, &d.refitted, &d.operation.last)
	c.flags(&d.repaired, &d.operation.begun)
	c.numbers(&d.operation.absence, &d.operation.unseen)
	d.course.walk(c)
	for i := range d.operation.conditions {
		o := &d.operation.conditions[i]
		c.numbers(&o.middle, &o.spread, &o.now, &o.variance, &o.heating, &o.season)
		c.vector(o.lagged[:])
		o.still.walk(c)
	}
	list(c, &d.first, func(s *sample) {
		c.times(&s.start)
		if c.loading {
			s.readings, s.conditions = make([]summary, len(d.readings)), make([]summary, len(d.operation.conditions))
		}
		for _, summaries := range [][]summary{s.readings, s.conditions} {
			for i := range summaries {
				c.numbers(&summaries[i].mean, &summaries[i].variance)
			}
		}
	})
	terms := len(d.operation.terms())
	list(c, &d.pending, func(p *pendingFrame) {
		c.times(&p.start)
		c.terms(&p.terms, terms)
	})
	for i := range d.readings {
		d.readings[i].walk(c, terms)
		c.failed = c.failed || len(d.readings[i].observations) != len(d.pending)
	}
}

func (s *stillness) walk(c *codec) { c.numbers(&s.value, &s.frames, &s.longest) }
func (s *course) walk(c *codec)    { c.times(&s.frames, &s.time, &s.last) }

func (r *reading) walk(c *codec, terms int) {
	state, learnt := slices.Index(states, r.state), r.normal != nil
	c.index(&state, len(states))
	c.index(&r.span, len(r.averages))
	r.state = states[state]
	c.flags(&learnt, &r.warned, &r.settling)
	r.still.walk(c)
	r.course.walk(c)
	c.times(&r.finding.Raised, &r.finding.Since)
	c.numbers(&r.finding.Amount, &r.finding.Limit, &r.finding.Share, &r.side, &r.calm, &r.peak, &r.baseline, &r.baseFrames)
	c.vector(r.averages[:])
	list(c, &r.settled, func(v *float64) { c.numbers(v) })
	list(c, &r.examples, func(e *example) {
		c.terms(&e.terms, terms)
		c.numbers(&e.actual)
	})
	list(c, &r.observations, func(o *observation) {
		c.numbers(&o.actual, &o.expected, &o.deviation, &o.weight, &o.novelty, &o.bias)
		c.vector(o.averages[:])
		c.flags(&o.warned)
	})
	if learnt && c.loading {
		r.normal = &normal{regression: newRegression(terms, 0)}
	}
	if learnt {
		r.normal.walk(c)
	}
}

func (n *normal) walk(c *codec) {
	c.flags(&n.proportional)
	c.numbers(&n.middle, &n.spread, &n.crept, &n.narrowest, &n.firstMemory, &n.aftermath, &n.closest, &n.offset, &n.bias.level, &n.bias.products, &n.bias.squares)
	c.numbers(&n.noise.count, &n.noise.size, &n.noise.sizeSquared, &n.noise.err, &n.noise.product)
	c.numbers(&n.scatter.count, &n.scatter.frames, &n.scatter.moves, &n.scatter.last)
	c.vector(n.scatter.averages[:])
	c.vector(n.limits[:])
	r := &n.regression
	c.numbers(&r.ridge)
	for i := range r.n {
		c.vector(r.gram[i*r.n+i : (i+1)*r.n])
	}
	c.vector(r.value.moments)
	c.vector(r.size.moments)
	if c.loading {
		r.solve()
	}
}

// codec appends fields to data or, when loading, takes them off its front.
type codec struct {
	loading bool
	data    []byte
	failed  bool
}

// bits writes or reads the low size bytes of a word.
func (c *codec) bits(word uint64, size int) uint64 {
	var buffer [8]byte
	switch {
	case !c.loading:
		binary.LittleEndian.PutUint64(buffer[:], word)
		c.data = append(c.data, buffer[:size]...)
		return word
	case len(c.data) < size:
		c.failed = true
		return 0
	}
	c.data = c.data[copy(buffer[:size], c.data):]
	return binary.LittleEndian.Uint64(buffer[:])
}

func (c *codec) times(fields ...*int64) {
	for _, f := range fields {
		*f = int64(c.bits(uint64(*f), 8))
	}
}

func (c *codec) numbers(fields ...*float64) {
	for _, f := range fields {
		*f = math.Float64frombits(c.bits(math.Float64bits(*f), 8))
	}
}

func (c *codec) vector(values []float64) {
	for i := range values {
		c.numbers(&values[i])
	}
}

// terms are exact in four bytes each.
func (c *codec) terms(terms *[]float64, n int) {
	if c.loading {
		*terms = make([]float64, n)
	}
	for i, term := range *terms {
		(*terms)[i] = float64(math.Float32frombits(uint32(c.bits(uint64(math.Float32bits(float32(term))), 4))))
	}
}

func (c *codec) flags(fields ...*bool) {
	for _, f := range fields {
		value := 0
		if *f {
			value = 1
		}
		c.index(&value, 2)
		*f = value == 1
	}
}

// index is a number below n.
func (c *codec) index(field *int, n int) {
	*field = int(c.bits(uint64(*field), 4))
	if *field < 0 || *field >= n {
		*field, c.failed = 0, true
	}
}

// list is a count and then the items.
func list[T any](c *codec, items *[]T, each func(*T)) {
	count := len(*items)
	c.index(&count, math.MaxInt32)
	for i := 0; i < count && !c.failed; i++ {
		if c.loading {
			*items = append(*items, *new(T))
		}
		each(&(*items)[i])
	}
}
