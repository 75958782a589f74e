package recording

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// missing reports whether a cell says that there was no reading.
func missing(text string) bool {
	return table.Blank(text) || text[0] == '#' || slices.Contains([]string{"nan", "-nan", "inf", "-inf", "?"}, strings.ToLower(text))
}

var switchWords = map[string]float64{"true": 1, "on": 1, "yes": 1, "false": 0, "off": 0, "no": 0}

// withUnit matches a number that has its unit behind it, such as "41.5 °C".
var withUnit = regexp.MustCompile(`^([-+−]?[\d.,]*\d)[ \x{A0}]?([%°º\pL][%°º/²³\pL]{0,7})$`)

func isReading(c table.Cell) bool {
	_, isSwitch := switchWords[strings.ToLower(c.Text)]
	return isNumber(c) || isSwitch || withUnit.MatchString(c.Text)
}

// readValue gives NaN for a missing reading, and for text such as "Bad", which it
// reports as unread. It fails on a number that can be read in two ways.
func readValue(numbers table.Numbers, c table.Cell) (v float64, unit string, unread bool, err error) {
	if c.Text == "" {
		return math.NaN(), "", false, nil
	}
	v, err = numbers.Float(c)
	if err == nil {
		return v, "", false, nil
	}
	if v, isSwitch := switchWords[strings.ToLower(c.Text)]; isSwitch {
		return v, "", false, nil
	}
	if m := withUnit.FindStringSubmatch(c.Text); m != nil {
		v, err = numbers.Float(table.Cell{Text: m[1]})
		return v, m[2], false, err
	}
	if numberLike.MatchString(c.Text) {
		return 0, "", false, err
	}
	return math.NaN(), "", !missing(c.Text), nil
}

// badQuality reports whether a historian's word for a value's quality rejects it.
func badQuality(text string) bool {
	word := table.Fold(text)
	return strings.HasPrefix(word, "bad") || strings.HasPrefix(word, "invalid") || word == "false" || word == "error"
}
