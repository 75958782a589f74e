package topology

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// checkDrawing fails unless a reader would see just the connections that the station has.
func checkDrawing(t *testing.T, s *Station, d Drawing) {
	t.Helper()
	height := func(net int) int { return d.Rails[net].Row*1000 + d.Rails[net].Lane }
	same, drawn := newGroups(len(d.Rails)), map[int]bool{}
	for _, u := range d.Uprights {
		if u.Element < 0 {
			same.join(u.Top, u.Bottom)
		}
	}
	loose := func(u Upright, kind Kind) bool { return u.Element >= 0 && s.Elements[u.Element].Kind == kind }
	// A source's wire begins inside its row, and a feeder's ends there.
	span := func(u Upright) (top, bottom int) {
		top, bottom = height(u.Top), height(u.Bottom)
		if loose(u, Source) {
			top = d.Rails[u.Top].Row*1000 + 900
		} else if loose(u, Feeder) {
			bottom = d.Rails[u.Top].Row*1000 + 950
		}
		return top, bottom
	}
	for i, u := range d.Uprights {
		if d.Rails[u.Top].Row >= d.Rails[u.Bottom].Row {
			t.Fatalf("%+v has no room", u)
		}
		if u.Element >= 0 {
			e, ends := s.Elements[u.Element], []int{same.find(u.Top), same.find(u.Bottom)}
			drawn[u.Element] = true
			if !slices.Contains(ends, same.find(e.Left)) || !slices.Contains(ends, same.find(e.Right)) {
				t.Fatalf("%s is drawn between the wrong nets", e.Title())
			}
		}
		top, bottom := span(u)
		for _, v := range d.Uprights[:i] {
			otherTop, otherBottom := span(v)
			meet := u.Top == v.Bottom && top == otherBottom || u.Bottom == v.Top && bottom == otherTop
			if u.Column == v.Column && top <= otherBottom && otherTop <= bottom && !meet {
				t.Fatalf("%+v runs into %+v", u, v)
			}
		}
		for net, r := range d.Rails {
			own := net == u.Top || net == u.Bottom
			within, atEnd := r.From <= u.Column && u.Column <= r.To, height(net) == top || height(net) == bottom
			// Where a wire goes straight on, another net only crosses it.
			through := height(net) == top && d.Rails[u.Top].From == d.Rails[u.Top].To || height(net) == bottom && d.Rails[u.Bottom].From == d.Rails[u.Bottom].To
			if own && !within || !own && r.From < r.To && within && atEnd && !through {
				t.Fatalf("%+v and net %d at %+v are drawn wrongly", u, net, r)
			}
		}
	}
	for i, e := range s.Elements {
		if drawn[i] == (e.Kind == Busbar) {
			t.Fatalf("%s is not drawn once", e.Title())
		}
	}
}

// sketch gives each busbar's row, lane and columns.
func sketch(s *Station, d Drawing) string {
	var parts []string
	for _, e := range s.Elements {
		if r := d.Rails[e.Left]; e.Kind == Busbar {
			parts = append(parts, fmt.Sprintf("%s %d.%d %d-%d", e.Name, r.Row, r.Lane, r.From, r.To))
		}
	}
	return strings.Join(parts, "; ")
}

func TestRealStationsAreDrawnAsAnEngineerWould(t *testing.T) {
	stations := examples(t)
	stations["twenty feeders"] = "source Grid > transformer T > busbar Main\n"
	for i := range 20 {
		stations["twenty feeders"] += fmt.Sprintf("Main > breaker > feeder F%d\n", i)
	}
	stations["generator"] = "source Grid > busbar HV > transformer T > busbar LV > feeder F\nsource Diesel > breaker > LV"
	for name, want := range map[string]string{
		"two-incomers":   "11 kV A 5.0 0-2; 11 kV B 5.0 3-5",
		"double-busbar":  "Main 3.0 0-4; Reserve 3.1 1-5; 33 kV 7.0 0-2",
		"ring":           "Board 3.0 0-1; Market 3.0 2-4; School 3.0 5-7; Depot 3.0 8-10",
		"twenty feeders": "Main 2.0 0-19",
		"generator":      "HV 1.0 0-0; LV 3.0 0-1",
	} {
		s := parsed(t, stations[name])
		checkDrawing(t, s, s.Layout())
		if got := sketch(s, s.Layout()); got != want {
			t.Errorf("%s\n got %s\nwant %s", name, got, want)
		}
	}
}

// randomStation joins new chains to what there is, with no regard for good practice.
func randomStation(r *rand.Rand) string {
	lines, ends, n := []string{"source S > transformer X > busbar B"}, []string{"B", "X"}, 0
	next := func(kind Kind, settings string) string {
		n++
		if kind != Source && kind != Feeder {
			ends = append(ends, fmt.Sprint("e", n))
		}
		return fmt.Sprintf("%s e%d (%s)", kind, n, settings)
	}
	for range 1 + r.IntN(7) {
		first, last := ends[r.IntN(len(ends))], ends[r.IntN(len(ends))]
		if r.IntN(5) == 0 {
			first = next(Source, "fails 1/yr")
		} else if r.IntN(3) == 0 {
			last = next(Busbar, []string{"", "fails 1/yr"}[r.IntN(2)])
		} else if r.IntN(2) == 0 {
			last = next(Feeder, "")
		}
		chain := []string{first}
		for range 1 + r.IntN(2) {
			i := r.IntN(6)
			chain = append(chain, next([]Kind{Transformer, Transformer, Breaker, Breaker, Breaker, Isolator}[i], []string{"", "", "fails 1/yr", "", "", "hand open"}[i]))
		}
		lines = append(lines, strings.Join(append(chain, last), " > "))
	}
	return strings.Join(lines, "\n")
}

func TestAnyStationIsDrawnTruly(t *testing.T) {
	r, valid := rand.New(rand.NewPCG(1, 2)), 0
	for range 3000 {
		text := randomStation(r)
		if s, _ := Parse(text); s != nil {
			valid++
			if !t.Run("", func(t *testing.T) { checkDrawing(t, s, s.Layout()) }) {
				t.Fatal(text)
			}
		}
	}
	if valid < 1000 {
		t.Errorf("only %d stations were valid", valid)
	}
}

func BenchmarkLargestStation(b *testing.B) {
	text := "source Grid > busbar B0\n"
	for i := range (maxElements - 2) / 3 {
		text += fmt.Sprintf("B%d > transformer T%d > busbar B%d > feeder F%[2]d\n", i, i, i+1)
	}
	for b.Loop() {
		parsed(b, text).Layout()
	}
}
