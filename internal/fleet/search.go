package fleet

import "strings"

// Named lists the sites whose shown name or id holds a text, in any letter
// case. It lists none for an empty text.
func (f *Fleet) Named(text string) (ids []string) {
	if text == "" {
		return nil
	}
	text = strings.ToLower(text)
	f.each(func(s *site) {
		if strings.Contains(strings.ToLower(s.about().Name+"\n"+s.ID), text) {
			ids = append(ids, s.ID)
		}
	})
	return ids
}

// NeverHeard lists the sites that have never connected, in order of id, without the retired ones.
func (f *Fleet) NeverHeard() (ids []string) {
	f.each(func(s *site) {
		if s.Heard == 0 {
			ids = append(ids, s.ID)
		}
	})
	return ids
}
