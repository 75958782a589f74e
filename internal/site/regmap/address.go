package regmap

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// The four Modbus tables, as a profile spells them.
const (
	holding  = "holding"
	input    = "input"
	coil     = "coil"
	discrete = "discrete"
)

func bits(table string) bool { return table == coil || table == discrete }

// location is an address as the map writes it.
type location struct {
	text   string
	first  int
	digits int // how many it was written with; 0 in hexadecimal
	count  int // registers in a range; 0 if it is no range
	bit    string
}

type addressReader struct {
	hex                    bool // bare digits are hexadecimal
	bits                   bool // the column holds the likes of 100.3, so 100.0 is a bit too
	span, grouped, withBit *regexp.Regexp
}

func newAddressReader(t *table.Table, key string, hex bool) addressReader {
	heading := table.Fold(t.Heading(key))
	bare := regexp.MustCompile(`^(?i)(\d[\da-f]*[a-f][\da-f]*|[a-f][\da-f]*\d[\da-f]*)$`)
	withBit := regexp.MustCompile(`^(\w+)(?:[.:]|\s*bit\s*)(\d\d?)$`)
	lettered, bits := 0, false
	for _, r := range t.All {
		if m := withBit.FindStringSubmatch(t.Text(r, key)); m != nil && strings.Trim(m[2], "0") != "" {
			bits = true
		}
		if text := t.Text(r, key); len(text) <= 4 && r.Filled() > 1 && bare.MatchString(text) {
			lettered++
		}
	}
	// One slip of the finger must not change the base of a long column.
	hex = hex || lettered*20 > len(t.All) || strings.Contains(heading, "hex") && !strings.Contains(strings.ReplaceAll(heading, "hexadec", ""), "dec")
	return addressReader{
		hex:     hex,
		span:    regexp.MustCompile(`\s*(?:[-–—~～,/+&]|\.\.+|…|\bto\b)\s*|\s+`),
		grouped: regexp.MustCompile(`^[1-9]\d{0,2}[,.' \x{A0}\x{202F}]\d{3}$`),
		withBit: withBit,
		bits:    bits,
	}
}

// chooseAddress deals with a map that lists each register twice, by its number
// and by its address: it keeps the column that --addresses describes.
func (s *section) chooseAddress() {
	s.address = newAddressReader(s.Table, "address", s.opts.Hex)
	other := newAddressReader(s.Table, "other-address", false)
	if s.opts.Columns["address"] == "" && s.most(func(r table.Row) bool {
		a, errA := s.address.parse(s.Text(r, "address"))
		b, errB := other.parse(s.Text(r, "other-address"))
		above := b.first - a.first
		if s.opts.Addresses == "wire" {
			above = -above
		}
		steps := []int{10001, 30001, 40001, 100001, 300001, 400001}
		return errA == nil && errB == nil && (above == 1 || s.opts.Addresses != "one-based" && slices.Contains(steps, above))
	}) {
		s.Move("other-address", "address")
		s.address = other
	}
	s.Drop("other-address")
	if s.address.hex {
		s.say(s.Header, "addresses are read as hexadecimal")
	}
}

func (a addressReader) parse(text string) (location, error) {
	at := location{text: text}
	bad := fmt.Errorf("address %s is not a number such as 30, 0x1E or 1Eh, or a range", table.Quote(text))
	text, _, _ = strings.Cut(strings.ToLower(text), "(") // 30 (0x1E)
	text = strings.TrimSpace(text)
	if m := a.withBit.FindStringSubmatch(text); m != nil {
		if a.bits || !strings.Contains(text, ".") {
			at.bit = m[2]
		}
		text = m[1]
	}
	parts := a.span.Split(text, -1)
	if a.grouped.MatchString(text) && (len(parts) == 1 || len(parts[0]) < 3 || !a.follows(parts[0], parts[1])) {
		parts = []string{table.Fold(text)} // 40,001
	}
	var ok bool
	at.first, at.digits, ok = a.number(parts[0])
	if !ok {
		return at, bad
	}
	if len(parts) > 1 {
		end := parts[len(parts)-1]
		if short := len(parts[0]) - len(end); short > 0 && !strings.HasPrefix(end, "0x") { // 40001-02
			end = parts[0][:short] + end
		}
		last, _, ok := a.number(end)
		if !ok || last < at.first {
			return at, bad
		}
		at.count = last - at.first + 1
	}
	return at, nil
}

// follows tells the list "100,101" from the number "400,001".
func (a addressReader) follows(first, second string) bool {
	x, _, _ := a.number(first)
	y, _, _ := a.number(second)
	return y == x+1
}

func (a addressReader) number(text string) (n, digits int, ok bool) {
	bare := strings.TrimSuffix(text, "h")
	for _, prefix := range []string{"0x", "$", "&h", "16#", "h"} {
		bare = strings.TrimPrefix(bare, prefix)
	}
	base := 16
	if bare == text && !a.hex {
		if len(bare) > 2 && strings.Contains("134", bare[:1]) && strings.Contains("x:", bare[1:2]) { // 4x0001
			bare = bare[:1] + strings.Repeat("0", max(0, 7-len(bare))) + bare[2:]
		}
		base, digits = 10, len(bare)
	}
	v, err := strconv.ParseUint(bare, base, 24)
	return int(v), digits, err == nil
}

// onWire gives the address to send, and the table if the number implies one.
func (at location) onWire(style string) (table string, address int, err error) {
	address = at.first
	switch style {
	case "one-based":
		address--
	case "modicon":
		size := 10000
		if at.digits == 6 {
			size = 100000
		}
		table = map[int]string{0: coil, 1: discrete, 3: input, 4: holding}[at.first/size]
		address = at.first%size - 1
		if table == "" || address < 0 || at.digits == 0 || at.digits > 6 {
			return "", 0, fmt.Errorf("address %s is no Modicon number (00001, 10001, 30001 or 40001 and up, or six digits); check --addresses", at.text)
		}
	}
	if address < 0 || address > 65535 {
		return "", 0, fmt.Errorf("address %s would be %d on the wire, outside 0 to 65535; check --addresses", at.text, address)
	}
	return table, address, nil
}

// parseTable reads a table's name, its Modicon prefix such as 4x, or a list of
// function codes.
func parseTable(text string) (string, error) {
	folded := table.Fold(text)
	switch folded {
	case "4x", "4xxxx", "hr", "h", "hold", "holdingreg":
		return holding, nil
	case "3x", "3xxxx", "ir", "i", "input", "inputs", "inputreg":
		return input, nil
	case "1x", "1xxxx", "di":
		return discrete, nil
	case "0x", "0xxxx", "co", "c":
		return coil, nil
	}
	if name := tableInTitle(text); name != "" {
		return name, nil
	}
	codes := map[string]bool{}
	for _, word := range table.Words(text) {
		codes[strings.TrimLeft(strings.TrimSuffix(word, "h"), "fcx0")] = true
	}
	for _, f := range []struct{ code, table string }{
		{"3", holding}, {"4", input}, {"1", coil}, {"2", discrete}, {"6", holding}, {"16", holding}, {"10", holding}, {"5", coil}, {"15", coil},
	} {
		if codes[f.code] {
			return f.table, nil
		}
	}
	return "", fmt.Errorf("%s is no table or function code to read with (1 to 4)", table.Quote(text))
}

// tableInTitle gives the table that a short text names, if it names just one.
func tableInTitle(text string) (found string) {
	if len(table.Words(text)) > 8 {
		return ""
	}
	folded := table.Fold(text)
	for name, signs := range map[string][]string{
		holding: {"holding"}, input: {"inputreg"}, coil: {"coil"}, discrete: {"discrete", "inputstatus"},
	} {
		if slices.ContainsFunc(signs, func(sign string) bool { return strings.Contains(folded, sign) }) {
			if found != "" {
				return ""
			}
			found = name
		}
	}
	return found
}
