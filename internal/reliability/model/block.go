package model

import "strconv"

// Repaired reports whether the block is a leaf that can come up again.
func (b *Block) Repaired() bool {
	switch b.Kind {
	case KindMarkov, KindSemiMarkov, KindWeather, KindOneCrew:
		return true
	default:
		return b.Kind == KindLife && b.Leaf.Repair != nil
	}
}

// Fixed reports whether the block is a leaf whose output never changes.
func (b *Block) Fixed() bool { return b.Kind == KindFixed || b.Kind == KindLevels }

// Discrete reports whether the block is a chain whose times count steps.
func (b *Block) Discrete() bool { return b.Kind == KindMarkov && b.Leaf.Markov.Discrete }

// States are the named states of a markov or semi_markov leaf, else nil.
func (b *Block) States() []State {
	switch b.Kind {
	case KindMarkov:
		return b.Leaf.Markov.States
	case KindSemiMarkov:
		return b.Leaf.SemiMarkov.States
	default:
		return nil
	}
}

// Outputs lists the output of each state of a leaf or two-state structure. It
// is nil for a multi-state structure.
func (b *Block) Outputs() []Level {
	if !b.MultiState() {
		return []Level{0, b.Output}
	}
	var outputs []Level
	for _, s := range b.States() {
		outputs = append(outputs, s.Output)
	}
	if b.Kind == KindLevels {
		for _, row := range b.Leaf.Levels {
			outputs = append(outputs, row.Level)
		}
	}
	return outputs
}

// End is the length of the mission in hours.
func (p *Phased) End() float64 {
	var end float64
	for _, d := range p.Durations {
		end += d
	}
	return end
}

// Labels gives every block, by ID, a name of its own. A component outside
// copies keeps its name. Copies, and blocks written in place, are numbered in
// the order of the file: relay#1, relay#2, series#1.
func (m *Model) Labels() []string {
	labels := make([]string, len(m.Blocks))
	taken, count := map[string]bool{}, map[string]int{}
	for _, b := range m.Blocks {
		if b.Name != "" && !b.Copy {
			labels[b.ID], taken[b.Name] = b.Name, true
		}
	}
	for _, b := range m.Blocks {
		stem := b.Name
		if stem == "" {
			stem = string(b.Kind)
		}
		for labels[b.ID] == "" {
			count[stem]++
			if label := stem + "#" + strconv.Itoa(count[stem]); !taken[label] {
				labels[b.ID], taken[label] = label, true
			}
		}
	}
	return labels
}
