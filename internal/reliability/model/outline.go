package model

// Outline is the block diagram, for drawing. It is a list, since a shared block
// has more than one place in the diagram.
type Outline struct {
	System int            `json:"system"` // index in Blocks
	Blocks []OutlineBlock `json:"blocks"`
}

// OutlineBlock is one block of an Outline.
type OutlineBlock struct {
	Label   string   `json:"label"`          // as Labels gives it, and With takes it
	Name    string   `json:"name,omitempty"` // of the component that it is, or is a copy of
	Kind    Kind     `json:"kind"`
	Line    int      `json:"line"`
	Members []int    `json:"members,omitempty"` // indexes in Blocks
	Need    float64  `json:"need,omitempty"`    // members, units or output
	Units   int      `json:"units,omitempty"`   // inside a leaf
	Output  float64  `json:"output,omitempty"`  // of a two-state block
	States  []string `json:"states,omitempty"`
	Shared  bool     `json:"shared,omitempty"` // it has more than one place
	// Repaired is true for a leaf that can come up again.
	Repaired bool `json:"repaired,omitempty"`
}

// Outline describes the model's blocks without their rates.
func (m *Model) Outline() Outline {
	blocks, used := make([]OutlineBlock, len(m.Blocks)), make([]bool, len(m.Blocks))
	for i, label := range m.Labels() {
		b := m.Blocks[i]
		o := OutlineBlock{Label: label, Name: b.Name, Kind: b.Kind, Line: b.Line, Output: b.Output.Float(),
			Need: float64(b.Need) + b.Weight.Float(), Repaired: b.Repaired()}
		if units, need := b.units(); units > 0 {
			o.Units, o.Need = units, float64(need)
		}
		for _, member := range b.Members {
			o.Members = append(o.Members, member.ID)
			blocks[member.ID].Shared, used[member.ID] = used[member.ID], true
		}
		for _, s := range b.States() {
			o.States = append(o.States, s.Name)
		}
		blocks[i] = o
	}
	return Outline{m.System.ID, blocks}
}

func (b *Block) units() (units, need int) {
	switch b.Kind {
	case KindStandby:
		return b.Leaf.Standby.Units, b.Leaf.Standby.Need
	case KindLoadSharing:
		return b.Leaf.LoadSharing.Units, b.Leaf.LoadSharing.Need
	case KindSpares:
		return len(b.Leaf.Spares), 1
	case KindWeather, KindOneCrew:
		return 2, 1
	default:
		return 0, 0
	}
}
