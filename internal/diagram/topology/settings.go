package topology

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/spelling"
)

// forms says how each setting is written.
var forms = map[string]string{
	"closed": "closed POINT, or closed POINT = 2",
	"open":   "open POINT, or open POINT = 1",
	"hand":   "hand closed, or hand open",
	"live":   "live POINT, or live POINT above 100",
	"show":   "show POINT",
	"alarm":  "alarm NAME",
	"asset":  "asset NAME",
	"fails":  "fails 0.5/yr",
	"repair": "repair 12h",
	"age":    "age POINT",
}

var (
	errForm  = errors.New("not as the setting is written")
	quantity = regexp.MustCompile(`^(-?\d{1,9}(?:\.\d{1,9})?) ?(.*)$`)
)

// number reads a decimal followed by one of the units, and multiplies it by that unit's size.
func number(words []word, units map[string]float64) (float64, error) {
	found := quantity.FindStringSubmatch(strings.ToLower(joined(words)))
	if found == nil || units[found[2]] == 0 {
		return 0, errForm
	}
	v, err := strconv.ParseFloat(found[1], 64)
	return v * units[found[2]], err
}

// signal reads a point, and after the word `before` a value in place of the usual one.
func signal(words []word, before string, usual float64) (s *Signal, err error) {
	s = &Signal{Point: words[0].text, Value: usual}
	if len(words) == 1 {
		return s, nil
	} else if !words[1].is(before) {
		return nil, errForm
	}
	s.Value, err = number(words[2:], map[string]float64{"": 1})
	return s, err
}

func (e *Element) set(words []word) error {
	key := strings.ToLower(words[0].text)
	if forms[key] == "" {
		keys := slices.Sorted(maps.Keys(forms))
		if near := spelling.Nearest(fmt.Sprintf("%.40s", key), keys); near != "" {
			return fmt.Errorf("%.40q is not a setting (did you mean %q?)", words[0].text, near)
		}
		return fmt.Errorf("%.40q is not a setting; begin each with one of %s", words[0].text, strings.Join(keys, ", "))
	}
	err := errForm
	if len(words) > 1 && words[1].text != "" && !words[1].mark() {
		err = e.apply(key, words[1:])
	}
	if errors.Is(err, errForm) {
		return fmt.Errorf("%.80q should be written as %s", joined(words), forms[key])
	}
	return err
}

func (e *Element) apply(key string, value []word) (err error) {
	given := map[string]bool{"closed": e.Closed != nil, "open": e.Open != nil, "hand": e.Hand != "", "live": e.Live != nil,
		"asset": e.Asset != "", "fails": e.Fails != 0, "repair": e.Repair != 0, "age": e.Age != ""}
	switch {
	case given[key]:
		return fmt.Errorf("%q is given twice", key)
	case (key == "closed" || key == "open" || key == "hand") && !e.Kind.Switch():
		return fmt.Errorf("only a breaker or an isolator takes %q", key)
	case key == "live" && e.Kind != Source:
		return errors.New(`only a source takes "live"`)
	case key == "age" && e.Kind != Transformer:
		return errors.New(`only a transformer takes "age"`)
	case (key == "age" || key == "show") && len(value) > 1:
		return errForm
	}
	switch key {
	case "closed":
		e.Closed, err = signal(value, "=", 1)
	case "open":
		e.Open, err = signal(value, "=", 1)
	case "live":
		e.Live, err = signal(value, "above", 0)
	case "hand":
		e.Hand = strings.ToLower(joined(value))
		if e.Hand != "closed" && e.Hand != "open" {
			return errForm
		}
	case "show":
		e.Show = append(e.Show, value[0].text)
	case "age":
		e.Age = value[0].text
	case "alarm":
		e.Alarms = append(e.Alarms, joined(value))
	case "asset":
		e.Asset = joined(value)
	case "fails":
		e.Fails, err = number(value, map[string]float64{"/yr": 1})
		if err == nil && (e.Fails <= 0 || e.Fails > 1000) {
			return errors.New(`"fails" is above 0 and up to 1000/yr`)
		}
	case "repair":
		e.Repair, err = number(value, map[string]float64{"min": 1.0 / 60, "h": 1, "d": 24})
		if err == nil && (e.Repair < 1.0/60 || e.Repair > 1000*24) {
			return errors.New(`"repair" is from 1min to 1000d`)
		}
	}
	if len(e.Show) > maxListed || len(e.Alarms) > maxListed {
		return fmt.Errorf("it may have up to %d readings and %[1]d alarms", maxListed)
	}
	return err
}

// checkPosition refuses settings that could show a switch where it is not.
func (e Element) checkPosition() error {
	closed, open := e.Closed, e.Open
	switch {
	case e.Hand != "" && (closed != nil || open != nil):
		return errors.New(`"hand" is for a switch that has no point`)
	case closed != nil && open != nil && *closed == *open:
		return errors.New("one value of one point cannot mean both closed and open")
	case open == nil && closed != nil && closed.Value != 0 && closed.Value != 1, closed == nil && open != nil && open.Value != 0 && open.Value != 1:
		return errors.New("give the value of both positions, as in closed POINT = 2, open POINT = 1")
	}
	return nil
}
