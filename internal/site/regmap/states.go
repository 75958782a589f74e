package regmap

import (
	"regexp"
	"strconv"
	"strings"
)

// As in a site file.
const (
	maxLabel  = 64 // bytes
	maxStates = 200
)

// code matches a number and what parts it from its meaning, at the start of an item.
var code = regexp.MustCompile(`(?i)(?:^|[;,\n]|\s)\s*(0x[0-9a-f]{1,8}|-?\d{1,10})\s*[=:]\s*`)

// statesIn reads a list such as "0=Off; 1=On" or "0: none, 2: dry run". It gives
// nothing unless the text is all one such list, of different values.
func statesIn(text string) map[int64]string {
	text = strings.TrimSpace(text)
	found := code.FindAllStringSubmatchIndex(text, -1)
	if len(found) < 2 || len(found) > maxStates || found[0][0] > 0 {
		return nil
	}
	states := map[int64]string{}
	for i, at := range found {
		end := len(text)
		if i+1 < len(found) {
			end = found[i+1][0]
		}
		number, base := strings.ToLower(text[at[2]:at[3]]), 10
		if digits, hex := strings.CutPrefix(number, "0x"); hex {
			number, base = digits, 16
		}
		value, _ := strconv.ParseInt(number, base, 64) // the pattern bounds it
		name := strings.Trim(printable(text[at[1]:end]), " ;,.")
		// A name that starts with a digit is likelier a range, as in "0=0 Hz; 16384=50 Hz".
		if name == "" || name[0] >= '0' && name[0] <= '9' || states[value] != "" {
			return nil
		}
		states[value] = cut(name, maxLabel)
	}
	return states
}
