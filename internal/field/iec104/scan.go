package iec104

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/otfabric/go-iec104/asdu"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// maxFound bounds the objects that a scan keeps: ten times what a site may have.
const maxFound = 10 * wire.MaxPoints

// Found is what one station reported to a scan.
type Found struct {
	Address uint16
	Objects []FoundObject // by address
}

// FoundObject is one information object, and its value when it was last heard.
type FoundObject struct {
	IOA   uint32
	Type  site.ObjectType
	Value reading.Value
}

// scan collects whatever is sent, by common address.
type scan struct {
	mu       sync.Mutex
	found    map[asdu.CommonAddr]map[asdu.IOA]FoundObject
	count    int
	heardAt  time.Time // of the last answer or new object
	heard    bool
	ended    bool
	answered map[asdu.CommonAddr]bool // with data, and not only unasked
}

// Scan interrogates the stations behind a link, and reads their counters. It
// tries the broadcast address and, if that brings nothing, the given ones for as
// long as they are answered at all. It changes nothing.
func Scan(ctx context.Context, link *site.IEC104Link, addresses []uint16, timeout time.Duration, progress io.Writer) ([]Found, error) {
	s := &scan{found: map[asdu.CommonAddr]map[asdu.IOA]FoundObject{}, answered: map[asdu.CommonAddr]bool{}}
	conn, err := connect(ctx, link, s.take, func() {}, slog.New(slog.NewTextHandler(progress, nil)))
	if err != nil {
		return nil, err
	}
	general, quiet := asdu.Interrogation{Qualifier: asdu.QOIStation}, max(timeout, fieldPace.stalled)
	fmt.Fprintf(progress, "IEC 104 to %s: interrogating\n", link.Address)
	s.ask(ctx, conn, asdu.Broadcast, general, quiet, quiet) // each station ends its own answer
	for _, station := range s.result() {                    // some ignore the broadcast, but give themselves away by sending
		if !s.hasAnswered(station.Address) {
			s.ask(ctx, conn, asdu.CommonAddr(station.Address), general, quiet, fieldPace.settled)
		}
	}
	const maxIgnored = 3
	for ignored := 0; len(addresses) > 0 && ignored < maxIgnored && len(s.result()) == 0; addresses = addresses[1:] {
		if !s.ask(ctx, conn, asdu.CommonAddr(addresses[0]), general, quiet, 0) {
			ignored++
		}
	}
	for _, station := range s.result() {
		s.ask(ctx, conn, asdu.CommonAddr(station.Address), asdu.CounterInterrogation{Request: asdu.CounterGeneral}, quiet, fieldPace.settled)
	}
	err = context.Cause(conn.lost)
	_ = conn.Close() // never fails
	return s.result(), cmp.Or(ctx.Err(), err)
}

// ask reports whether anything came in answer. It waits for quiet, or only for
// afterEnd once the answer has been ended.
func (s *scan) ask(ctx context.Context, conn *connection, to asdu.CommonAddr, request asdu.InformationObject, quiet, afterEnd time.Duration) (heard bool) {
	began := time.Now()
	s.mu.Lock()
	s.heardAt, s.heard, s.ended = began, false, false
	s.mu.Unlock()
	conn.send(ctx, to, request)
	for over := false; !over && wait.For(ctx, fieldPace.look) && conn.lost.Err() == nil; {
		s.mu.Lock()
		idle := time.Since(s.heardAt)
		heard, over = s.heard, idle >= quiet || s.ended && idle >= afterEnd || time.Since(began) > 10*fieldPace.longest
		s.mu.Unlock()
	}
	return heard
}

func (s *scan) take(a *asdu.ASDU) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if a.Type.InControlDirection() {
		s.heardAt, s.heard, s.ended = time.Now(), true, a.Cause == asdu.CauseActivationTerm || a.Negative || a.Cause.IsUnknown()
	}
	for _, object := range a.Objects {
		from, isValue := sampleOf(object)
		if !isValue || object.Address() == 0 {
			continue
		}
		if a.Cause >= asdu.CauseInterrogatedStation {
			s.answered[a.CommonAddr] = true
		}
		if _, known := s.found[a.CommonAddr][object.Address()]; !known {
			if s.count == maxFound {
				continue
			}
			s.count, s.heardAt = s.count+1, time.Now()
		}
		if s.found[a.CommonAddr] == nil {
			s.found[a.CommonAddr] = map[asdu.IOA]FoundObject{}
		}
		value, _ := from.value(&site.Object{Scale: 1})
		s.found[a.CommonAddr][object.Address()] = FoundObject{uint32(object.Address()), from.kind, value}
	}
}

func (s *scan) hasAnswered(address uint16) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.answered[asdu.CommonAddr(address)]
}

func (s *scan) result() (found []Found) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, address := range slices.Sorted(maps.Keys(s.found)) {
		objects := slices.SortedFunc(maps.Values(s.found[address]), func(a, b FoundObject) int { return cmp.Compare(a.IOA, b.IOA) })
		found = append(found, Found{uint16(address), objects})
	}
	return found
}
