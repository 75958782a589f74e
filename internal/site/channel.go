package site

import (
	"fmt"
	"strconv"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const maxChannels = 1000

// channel reads one analog channel and adds it, with its alarms, to the site.
func (l *loader) channel(s *section) {
	defer s.done()
	name, hysteresis := s.need("name"), s.get("hysteresis")
	c := Channel{
		Name: name.name("channel", looseName), Point: s.need("point").point(),
		Low: readLimit(s.get("low")), High: readLimit(s.get("high")), Hysteresis: hysteresis.number(0, maxFactor),
	}
	switch both := c.Low != nil && c.High != nil; {
	case c.Low == nil && c.High == nil && s.node.Kind == yaml.Map:
		s.fail(s.node, `needs "low", "high" or both`)
	case c.Hysteresis < 0:
		hysteresis.reject("must not be negative")
	case both && *c.Low >= *c.High:
		s.get("high").reject(`must be above "low"`)
	case both && 2*c.Hysteresis > *c.High-*c.Low:
		hysteresis.reject("is more than half of the normal band")
	}
	shared := Alarm{
		Channel:  c.Name,
		Unless:   s.get("unless").condition(),
		For:      s.get("for").duration(0, 0, maxDelay),
		ClearFor: s.get("clear_for").duration(0, 0, maxDelay),
		Priority: readPriority(s.get("priority"), wire.Medium),
	}
	for _, side := range []struct {
		word, beyond, within string
		limit                *float64
		inward               float64
	}{{"low", "<", ">=", c.Low, c.Hysteresis}, {"high", ">", "<=", c.High, -c.Hysteresis}} {
		a := shared
		a.Name = c.Name + "." + side.word
		a.Priority = readPriority(s.get(side.word+"_priority"), a.Priority)
		a.Raised = s.get(side.word+"_text").text(c.Name+" "+side.word, wire.MaxText)
		a.Restored = s.get("normal_text").text(c.Name+" no longer "+side.word, wire.MaxText)
		if side.limit == nil || c.Name == "" || c.Point == "" {
			continue
		}
		name.claim("alarm", a.Name)
		a.When = compareWith(s.get("point"), c.Point, side.beyond, *side.limit)
		a.Clear = compareWith(s.get("point"), c.Point, side.within, *side.limit+side.inward)
		l.cfg.Alarms = append(l.cfg.Alarms, a)
	}
	l.cfg.Channels = append(l.cfg.Channels, c)
}

func readLimit(f field) *float64 {
	if !f.set() {
		return nil
	}
	return new(f.number(0, maxFactor))
}

// compareWith builds a condition. 15 digits drop the error of adding two decimals.
func compareWith(f field, point, operator string, limit float64) *cond.Expr {
	expr, err := cond.Parse(fmt.Sprintf("%s %s %s", point, operator, strconv.FormatFloat(limit, 'g', 15, 64)), f.s.knows)
	if err != nil {
		f.reject("cannot stand in a condition; rename its device")
	}
	return expr
}
