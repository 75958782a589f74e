package site

import (
	"math"
	"math/big"
)

const maxOutputs = 256

func readOutput(s *section) Output {
	defer s.done()
	point := s.need("point")
	o := Output{
		Name: s.need("name").name("output", strictName), Point: point.point(),
		On: s.get("on").number(1, maxFactor), Off: s.get("off").number(0, maxFactor),
	}
	if o.Point != "" {
		point.claim("output point", o.Point)
		if address := s.points[o.Point].Address; address != nil {
			address.checkOutput(s, &o)
		} else {
			point.reject("cannot be written")
		}
	}
	rule := readRule(s, s.get("when"))
	if rule.When != nil {
		rule.Name, o.Rule = o.Name, &rule
	}
	for _, key := range []string{"clear", "for", "clear_for"} {
		if f := s.get(key); f.set() && !s.get("when").set() {
			f.fail(`needs "when"`)
		}
	}
	return o
}

func (p *Register) checkOutput(s *section, o *Output) {
	switch {
	case p.Table == Input, p.Table == Discrete:
		s.get("point").reject("cannot be written; use a coil, a holding register or a GPIO output")
	case p.Exponent != nil:
		s.get("point").reject(`cannot be written, since its "exponent" may change meanwhile`)
	case o.On == o.Off:
		s.fail(s.node, `"on" and "off" must differ`)
	case !p.holds(o.On), !p.holds(o.Off):
		s.fail(s.node, `"on" and "off" must be values that %s can hold exactly, in its own unit`, o.Point)
	}
}

// holds reports whether the point can be set to v and then reads as v.
func (p *Register) holds(v float64) bool {
	if p.Binary() {
		return v == 0 || v == 1
	}
	if p.Type.float() {
		return true
	}
	raw := (v - p.Offset) / p.Scale
	if math.IsNaN(raw) || math.IsInf(raw, 0) {
		return false
	}
	whole, _ := big.NewFloat(math.Round(raw)).Int(nil)
	_, fits := p.Pattern(whole)
	return fits && math.Abs(raw-math.Round(raw)) < 1e-4
}
