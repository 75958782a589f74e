package gpio_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/field/gpio"
	"github.com/forewarn-ews/forewarn/internal/field/gpio/gpiotest"
	"github.com/forewarn-ews/forewarn/internal/site"
)

const lines = `lines: [{name: a, line: 4}, {name: b, line: 7, active: low}, {name: out, line: 9, direction: output, active: low}]`

func chipConfig(t *testing.T, keys string) *site.Bus {
	cfg, err := site.Parse([]byte("site: s\ngpio: [{name: io, "+keys+lines+"}]"), site.Source{})
	if err != nil {
		t.Fatal(err)
	}
	return &cfg.Buses[0]
}

type rig struct {
	*testing.T
	*gpio.Chip
	pins    *gpiotest.Chip
	results chan field.Result
	began   time.Time
}

// running runs a chip on a simulated clock. It blocks until its results are taken.
func running(t *testing.T, keys string, on map[string]bool, test func(r *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, pins: gpiotest.New(), results: make(chan field.Result), began: time.Now()}
		r.Chip = gpio.NewChipOn(r.pins.Open, chipConfig(t, keys), on, slog.New(slog.DiscardHandler))
		go func() {
			_ = r.Chip.Run(t.Context(), func(res field.Result) {
				select {
				case r.results <- res:
				case <-t.Context().Done():
				}
			})
		}()
		test(r)
	})
}

// next is "TIME LEVELS", with - for a bad reading.
func (r *rig) next() string {
	res := <-r.results
	text := fmt.Sprint(res.Seen.Sub(r.began), " ")
	for _, v := range res.Values {
		if v.OK() {
			text += fmt.Sprint(v.V)
		} else {
			text += "-"
		}
	}
	return text
}

func (r *rig) want(results ...string) {
	r.Helper()
	for _, want := range results {
		if got := r.next(); got != want {
			r.Fatalf("got %s, want %s", got, want)
		}
	}
}

func TestAShortPulseKeepsItsTimes(t *testing.T) {
	running(t, "", nil, func(r *rig) {
		r.want("0s 010")
		time.Sleep(500 * time.Millisecond)
		r.pins.Set(4, true, r.began.Add(123*time.Millisecond))
		r.pins.Set(7, true, r.began.Add(124*time.Millisecond))
		r.pins.Set(4, false, r.began.Add(125*time.Millisecond))
		r.want("123ms 110", "124ms 100", "125ms 000", "1s 000")
	})
}

func TestOverflowEndsAtTheTrueLevels(t *testing.T) {
	running(t, "", nil, func(r *rig) {
		synctest.Wait() // the first result is not taken, so edges pile up
		for i := range 10_000 {
			r.pins.Set(4, i%2 == 0, time.Now())
		}
		r.pins.Set(7, true, time.Now())
		r.want("0s 010")
		for range 4096 / 2 {
			r.want("0s 110", "0s 010")
		}
		r.want("0s 000", "1s 000")
	})
}

func TestAChangeWithoutAnEdgeIsFound(t *testing.T) {
	for keys, want := range map[string][]string{"": {"1s 010", "2s 110"}, "edges: false, ": {"1s 110"}} {
		running(t, keys, nil, func(r *rig) {
			r.want("0s 010")
			r.pins.Slip(4, true)
			r.want(want...)
		})
	}
}

func TestOutputsOutlastAMissingChip(t *testing.T) {
	running(t, "every: 61s, ", map[string]bool{"out": true}, func(r *rig) {
		r.want("0s 011")
		if v, err := r.Write(r.Context(), nil, &site.Point{Name: "out"}, 0); err != nil || v.V != 0 || !r.pins.High(9) {
			r.Fatalf("read back %v, %v", v, err)
		}
		r.want("0s 010")
		r.pins.Plug(false)
		r.want("1m1s ---")
		if _, err := r.Write(r.Context(), nil, &site.Point{Name: "out"}, 1); !errors.Is(err, field.ErrNotSent) {
			r.Fatal(err)
		}
		r.pins.Slip(9, false)
		r.pins.Plug(true)
		r.want("1m5s 010")
		if !r.pins.High(9) {
			r.Error("the output is not as it was last switched")
		}
	})
}

func TestWritesThatMustNotHappen(t *testing.T) {
	running(t, "", nil, func(r *rig) {
		r.want("0s 010")
		expired, cancel := context.WithCancel(r.Context())
		cancel()
		for name, ctx := range map[string]context.Context{"a": r.Context(), "nothing": r.Context(), "out": expired} {
			if _, err := r.Write(ctx, nil, &site.Point{Name: name}, 1); !errors.Is(err, field.ErrNotSent) {
				r.Errorf("%s: %v", name, err)
			}
		}
		r.want("1s 010")
		r.pins.Plug(false)
		if _, err := r.Write(r.Context(), nil, &site.Point{Name: "out"}, 1); !errors.Is(err, field.ErrUnconfirmed) {
			r.Error(err)
		}
	})
}

func TestOnceDrivesNothing(t *testing.T) {
	pins := gpiotest.New()
	for range 2 { // the first must let go of the lines
		res := gpio.NewChipOn(pins.Open, chipConfig(t, ""), nil, slog.New(slog.DiscardHandler)).Once(t.Context())[0]
		if res.Err != nil || res.Values[2].V != 1 || pins.High(9) {
			t.Errorf("%+v", res)
		}
	}
}
