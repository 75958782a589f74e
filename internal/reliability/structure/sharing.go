package structure

import "github.com/forewarn-ews/forewarn/internal/reliability/model"

// Sharing says which blocks under a root are independent of the rest.
type Sharing struct{ marks map[*model.Block]*mark }

type mark struct {
	uses        int
	height      int // of the structures below and itself
	first, last int // dates of the first and last visit
	left        int // date at which the first visit ended
	from, to    int // earliest and latest visit to anything below
}

// Analyse dates a depth-first walk. A block is a module if all the visits to
// what lies below it fall within its own first visit (Dutuit and Rauzy's test).
func Analyse(root *model.Block) Sharing {
	s, date := Sharing{map[*model.Block]*mark{}}, 0
	var order []*model.Block
	var visit func(*model.Block)
	visit = func(b *model.Block) {
		date++
		if m := s.marks[b]; m != nil {
			m.uses, m.last = m.uses+1, date
			return
		}
		m := &mark{uses: 1, first: date, last: date}
		s.marks[b] = m
		for _, member := range b.Members {
			visit(member)
		}
		m.left, order = date, append(order, b)
	}
	visit(root)
	for _, b := range order {
		m := s.marks[b]
		m.from, m.to = m.first, m.first
		for _, member := range b.Members {
			below := s.marks[member]
			m.height = max(m.height, below.height+1)
			m.from, m.to = min(m.from, below.first, below.from), max(m.to, below.last, below.to)
		}
	}
	return s
}

// Module reports whether nothing below b is used from outside b.
func (s Sharing) Module(b *model.Block) bool {
	m := s.marks[b]
	return m.from >= m.first && m.to <= m.left
}

// Private reports whether b is a module that is used only once.
func (s Sharing) Private(b *model.Block) bool { return s.marks[b].uses == 1 && s.Module(b) }
