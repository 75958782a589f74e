package model

import "slices"

func cloned[T any](p *T) *T {
	if p == nil {
		return nil
	}
	return new(*p)
}

// clone copies all that the methods below change.
func (l *Leaf) clone() *Leaf {
	c := *l
	c.Life, c.Repair, c.Standby, c.LoadSharing = cloned(l.Life), cloned(l.Repair), cloned(l.Standby), cloned(l.LoadSharing)
	c.Weather, c.OneCrew, c.Spares = cloned(l.Weather), cloned(l.OneCrew), slices.Clone(l.Spares)
	for i, s := range c.Spares {
		c.Spares[i] = Spare{Clocks{cloned(s.Dormant.Local), cloned(s.Dormant.Global)}, Clocks{cloned(s.Active.Local), cloned(s.Active.Global)}}
	}
	c.Markov = cloned(l.Markov)
	if c.Markov != nil {
		c.Markov.Edges = slices.Clone(l.Markov.Edges)
	}
	c.SemiMarkov = cloned(l.SemiMarkov)
	if c.SemiMarkov != nil {
		c.SemiMarkov.Transitions = slices.Clone(l.SemiMarkov.Transitions)
	}
	c.Phased = cloned(l.Phased)
	if c.Phased != nil {
		c.Phased.Subsystems = nil
		for _, s := range l.Phased.Subsystems {
			c.Phased.Subsystems = append(c.Phased.Subsystems, Subsystem{slices.Clone(s.Standby), slices.Clone(s.LoadSharing)})
		}
	}
	return &c
}

// setLife reports whether the leaf can have such a life.
func (l *Leaf) setLife(d Dist) bool {
	constant, smooth := d.Family == Exponential, d.Family != Deterministic
	switch {
	case l.Life != nil:
		l.Life = &d
	case l.Standby != nil && (constant || smooth && l.Standby.Dormant == 0):
		l.Standby.Life, l.Standby.Approximate = d, l.Standby.Approximate && d.Family == Rayleigh
	case l.LoadSharing != nil && smooth:
		l.LoadSharing.Life = d
	case l.Spares != nil && smooth:
		for i := range l.Spares {
			l.Spares[i].Active.Local = new(d)
		}
	case l.OneCrew != nil && constant:
		l.OneCrew.Units[0].Life, l.OneCrew.Units[1].Life = d, d
	case l.Weather != nil && constant:
		keepRatio(&l.Weather.Normal.Life, &l.Weather.Stormy.Life, d.Rate)
	default:
		return false
	}
	return true
}

// setRepair reports whether the leaf can have such a repair.
func (l *Leaf) setRepair(d Dist) bool {
	switch crew := l.OneCrew; {
	case l.Repair != nil:
		l.Repair = &d
	case crew != nil && (d.PH() || crew.Units[0].Life.Family == Exponential && crew.Units[1].Life.Family == Exponential):
		crew.Units[0].Repair, crew.Units[1].Repair = d, d
	case l.Weather != nil && d.Family == Exponential:
		keepRatio(&l.Weather.Normal.Repair, &l.Weather.Stormy.Repair, d.Rate)
	default:
		return false
	}
	return true
}

func keepRatio(normal, stormy *float64, rate float64) {
	if *normal > 0 {
		*stormy *= rate / *normal
	}
	*normal = rate
}

// Hastened is d with its time divided by speed.
func (d Dist) Hastened(speed float64) Dist {
	d.accelerate(speed)
	return d
}

// accelerate divides the time by speed. A nil distribution stays nil.
func (d *Dist) accelerate(speed float64) {
	if d == nil || speed == 1 {
		return
	}
	d.Rate, d.Slope = d.Rate*speed, d.Slope*speed*speed
	d.Scale, d.Mean, d.SD, d.Median, d.Value = d.Scale/speed, d.Mean/speed, d.SD/speed, d.Median/speed, d.Value/speed
	d.Matrix = slices.Clone(d.Matrix)
	for i, row := range d.Matrix {
		d.Matrix[i] = make([]float64, len(row))
		for j, rate := range row {
			d.Matrix[i][j] = rate * speed
		}
	}
}

func (s *Standby) accelerate(speed float64) {
	s.Life.accelerate(speed)
	s.Dormant *= speed
}

// accelerate speeds up a leaf's failures and repairs. A fixed leaf and a discrete
// chain have no clock to speed up.
func (l *Leaf) accelerate(failure, repair float64) {
	l.Life.accelerate(failure)
	l.Repair.accelerate(repair)
	for _, s := range l.Spares {
		for _, d := range []*Dist{s.Dormant.Local, s.Dormant.Global, s.Active.Local, s.Active.Global} {
			d.accelerate(failure)
		}
	}
	switch {
	case l.Standby != nil:
		l.Standby.accelerate(failure)
	case l.LoadSharing != nil:
		l.LoadSharing.Life.accelerate(failure)
	case l.Phased != nil:
		l.Phased.accelerate(failure)
	case l.Weather != nil:
		for _, w := range []*Weather{&l.Weather.Normal, &l.Weather.Stormy} {
			w.Life, w.Dormant, w.Repair = w.Life*failure, w.Dormant*failure, w.Repair*repair
		}
	case l.OneCrew != nil:
		for i := range l.OneCrew.Units {
			l.OneCrew.Units[i].Life.accelerate(failure)
			l.OneCrew.Units[i].Repair.accelerate(repair)
		}
	case l.Markov != nil && !l.Markov.Discrete:
		for i, e := range l.Markov.Edges {
			l.Markov.Edges[i].Rate *= speedOf(l.Markov.States, e.From, e.To, failure, repair)
		}
	case l.SemiMarkov != nil:
		for i, t := range l.SemiMarkov.Transitions {
			// An inspection keeps its schedule, whatever it finds.
			speed := speedOf(l.SemiMarkov.States, t.From, t.To[0].State, failure, repair)
			if len(t.To) == 1 {
				l.SemiMarkov.Transitions[i].Clock.accelerate(speed)
			}
		}
	}
}

func (p *Phased) accelerate(speed float64) {
	for _, s := range p.Subsystems {
		for i := range s.Standby {
			s.Standby[i].accelerate(speed)
		}
		for i := range s.LoadSharing {
			s.LoadSharing[i].Life.accelerate(speed)
		}
	}
}

func speedOf(states []State, from, to int, failure, repair float64) float64 {
	switch {
	case states[to].Output < states[from].Output:
		return failure
	case states[to].Output > states[from].Output:
		return repair
	default:
		return 1
	}
}
