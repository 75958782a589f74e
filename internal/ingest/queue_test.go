package ingest

import (
	"fmt"
	"testing"
)

func TestSitesTakeTurnsAndKeepTheirOrder(t *testing.T) {
	q := newQueue()
	for _, m := range []string{"a1", "a2", "a3", "b1", "c1", "b2"} {
		q.push(m[:1], inbound{payload: []byte(m)})
	}
	var got string
	for _, m, ok := q.pop(false); ok; _, m, ok = q.pop(false) {
		got += string(m.payload) + " "
	}
	if got != "a1 b1 c1 a2 b2 a3 " || q.bytes != 0 || len(q.sites) != 0 {
		t.Errorf("%s; %d bytes and %d sites left", got, q.bytes, len(q.sites))
	}
}

func TestFloodsLeaveRoomForOthers(t *testing.T) {
	q, large, taken := newQueue(), inbound{payload: make([]byte, 1<<20-overhead)}, 0
	for site := range 100 {
		for range 20 {
			if q.push(fmt.Sprint(site), large) {
				taken++
			}
		}
	}
	if taken<<20 != maxAllBytes || q.sites["0"].bytes != maxSiteBytes {
		t.Errorf("took %d MiB, %d bytes of them from one site", taken, q.sites["0"].bytes)
	}
	if !q.push("quiet", inbound{payload: make([]byte, 200)}) {
		t.Error("another site's alarm was dropped")
	}
}

func TestASiteKeepsItsTurnOnlyWhileAsked(t *testing.T) {
	q := newQueue()
	for _, m := range []string{"a1", "a2", "a3", "b1", "c1", "c2"} {
		q.push(m[:1], inbound{payload: []byte(m)})
	}
	var got string
	for _, stay := range []bool{true, true, false, true, false, true, true} {
		_, m, _ := q.pop(stay)
		got += string(m.payload) + " "
	}
	if got != "a1 a2 b1 c1 a3 c2  " || q.bytes != 0 || len(q.sites) != 0 {
		t.Errorf("%s; %d bytes and %d sites left", got, q.bytes, len(q.sites))
	}
}
