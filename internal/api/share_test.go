package api

import "testing"

func TestUnsentBytesAreBoundedForEachAndForAll(t *testing.T) {
	s := newShare(100, 40)
	if !s.take("a", 50) || s.take("a", 1) || !s.take("b", 30) || s.take("c", 30) {
		t.Errorf("%+v", s)
	}
	s.release("a", 50)
	if !s.take("c", 30) {
		t.Errorf("%+v", s)
	}
}
