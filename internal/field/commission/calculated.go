package commission

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

var (
	errNoValue = errors.New("it reads a point that has no good reading, divides by zero, or needs more than one poll")
	errNoHeat  = fmt.Errorf(`an input has no good reading, the load is over %d times "rated", or a temperature cannot be in °C`, site.MaxLoad)
)

// calculate works out the calculated points from one poll. Totals and counts
// stand where the gateway last saved them.
func calculate(cfg *site.Config, polls []field.Result, saved map[string][]byte) field.Result {
	engine, at := rules.New(cfg, saved), rules.Instant{Wall: time.Now()}
	engine.Tick(at)
	for _, r := range polls {
		engine.Scan(at, &wire.Scan{Layout: wire.NewLayout(r.Device.PointNames()), Values: r.Values})
	}
	r := field.Result{Device: cfg.Calculated, Values: engine.Calculated(), Details: make([]field.Detail, len(cfg.Calculated.Points))}
	for i, v := range r.Values {
		if !v.OK() {
			r.Values[i].Quality, r.Details[i].Err = reading.NoValue, errNoValue
			if cfg.Calculated.Points[i].Calculation().Transformer != nil {
				r.Details[i].Err = errNoHeat
			}
		}
	}
	return r
}

func listCalculated(w io.Writer, d *site.Device) {
	if d == nil {
		return
	}
	fmt.Fprintf(w, "\nCalculated points: %d, sent every %s\n", len(d.Points), d.Every)
	for i, name := range d.PointNames() {
		fmt.Fprintf(w, "  %s\t%s\t%s\n", name, oneLine(d.Points[i].Unit), d.Points[i].Address.Where())
	}
}
