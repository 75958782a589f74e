package regmap

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// What a column of scales does to the raw value.
const (
	multiply = "multiply"
	divide   = "divide"
	power    = "power" // multiplies by that power of ten
)

// The headings that settle it.
const (
	multiplyNames = "multiplier multiply multiplyby multiplicationfactor mult resolution precision lsb unitvalue"
	divideNames   = "divisor divider divide divideby divisionfactor valueweight"
)

const maxFactor = 1e18 // the most that a profile accepts

type scaleReader struct {
	numbers  table.Numbers
	units    table.Numbers
	sense    string
	decimals bool // the column of decimals is the only scale that there is
	inUnit   *regexp.Regexp
}

// settleScale decides whether the scales multiply or divide, from all the rows
// so that a filter cannot change the answer.
func (s *section) settleScale() error {
	s.scale = scaleReader{numbers: s.Numbers("scale"), units: s.Numbers("unit"), sense: s.opts.Scale,
		inUnit: regexp.MustCompile(`^[x×*]?\s*(0[.,]\d+|10*)\s*([^\d\s/=.,:~–-].*)?$`)}
	s.scale.decimals = !s.Has("scale") && !s.some(func(r table.Row) bool { return s.scale.inUnit.MatchString(s.Text(r, "unit")) })
	heading, _, _ := strings.Cut(s.Heading("scale"), "(")
	heading = table.Fold(heading)
	var fractions, wholes, exponents, byDividing, byMultiplying int
	for _, r := range s.All {
		v, err := s.scale.numbers.Float(s.Cell(r, "scale"))
		switch {
		case err != nil || v == 1:
			continue
		case v <= 0 && v > -10 && v == math.Trunc(v):
			exponents++
		case math.Abs(v) < 1:
			fractions++
		default:
			wholes++
		}
		if math.Abs(v) != 1 {
			byDividing, byMultiplying = byDividing+s.rangeFits(r, 1/v), byMultiplying+s.rangeFits(r, v)
		}
	}
	why := ""
	switch {
	case s.scale.sense != "":
	case slices.Contains(strings.Fields(divideNames), heading):
		s.scale.sense = divide
	case slices.Contains(strings.Fields(multiplyNames), heading) && (heading != "precision" || fractions > 0), fractions+wholes+exponents == 0:
		s.scale.sense = multiply
	case byDividing > 4*byMultiplying:
		s.scale.sense, why = divide, "the ranges show"
	case byMultiplying > 4*byDividing:
		s.scale.sense, why = multiply, "the ranges show"
	case fractions > 0 && fractions >= wholes:
		s.scale.sense, why = multiply, "its fractions suggest"
	case (heading == "gain" || heading == "增益") && fractions+exponents == 0:
		s.scale.sense, why = divide, "whole-number gains usually do"
	default:
		return s.Problem(s.Header, "column %s could multiply the raw value, divide it or be a power of ten; say which with --scale multiply, divide or power",
			table.Quote(s.Heading("scale")))
	}
	if why != "" {
		s.say(s.Header, "column %s is taken to %s the raw value, as %s; --scale changes that", table.Quote(s.Heading("scale")), s.scale.sense, why)
	}
	return nil
}

// rangeFits is 1 if the row's range ends at its type's largest value times
// scale, as "0 to 6553.5" does for a uint16 and 0.1.
func (s *section) rangeFits(r table.Row, scale float64) int {
	kind, _, err := parseType(s.Text(r, "type"), 0)
	ends := strings.FieldsFunc(s.Text(r, "range"), func(r rune) bool { return r != '.' && r != ',' && (r < '0' || r > '9') })
	if err != nil || len(ends) < 2 {
		return 0
	}
	top, err := s.scale.numbers.Float(table.Cell{Text: strings.TrimLeft(ends[len(ends)-1], "."), Number: true})
	largest := math.Ldexp(math.Abs(scale), 16*words(kind))
	if strings.HasPrefix(kind, "int") {
		largest /= 2
	}
	if err == nil && math.Abs(top/largest-1) < 0.001 {
		return 1
	}
	return 0
}

// factor reads a cell of the scale column as a multiplier. A cell such as
// "/10", "1/10", "x10" or "10^-1" says for itself what it does.
func (sr scaleReader) factor(c table.Cell) (float64, error) {
	if table.Blank(c.Text) {
		return 1, nil
	}
	if strings.HasSuffix(table.Fold(c.Text), "sf") {
		return 0, fmt.Errorf("its scale is held in another register, %s; put the device's value in the map", table.Quote(c.Text))
	}
	sense := sr.sense
	for _, f := range []struct{ prefix, sense string }{{"x", multiply}, {"×", multiply}, {"*", multiply}, {"1/", divide}, {"/", divide}, {"÷", divide}, {"10^", power}} {
		if rest, ok := strings.CutPrefix(strings.ToLower(c.Text), f.prefix); ok {
			c.Text, sense = strings.TrimSpace(rest), f.sense
		}
	}
	v, err := sr.numbers.Float(c)
	if err != nil {
		return 0, fmt.Errorf("scale %w", err)
	}
	switch sense {
	case divide:
		v = 1 / v
	case power:
		v = math.Pow(10, v)
	}
	// 15 digits keep 1/0.001 from becoming 999.9999999999999.
	return strconv.ParseFloat(strconv.FormatFloat(v, 'g', 15, 64), 64)
}

// value sets the scale, offset, unit and "no value" code.
func (s *section) value(p *Point, r table.Row, _ location) (err error) {
	inUnit := s.unit(p, s.Text(r, "unit"))
	if bits(p.Table) || p.Bit != nil {
		return nil
	}
	p.Scale, err = s.scale.factor(s.Cell(r, "scale"))
	if err != nil {
		return err
	}
	for _, other := range []float64{inUnit, s.fixedPoint(p, r)} {
		if p.Scale == 1 {
			p.Scale = other
		} else if other != 1 && other != p.Scale {
			return fmt.Errorf("the row gives two scales, %v and %v", p.Scale, other)
		}
	}
	if s.Has("scale") && table.Blank(s.Text(r, "scale")) && p.Scale == 1 {
		s.say(r, "column %s is empty or gives no number, here or below, so 1 was taken", table.Quote(s.Heading("scale")))
	}
	if text := s.Text(r, "offset"); !table.Blank(text) {
		p.Offset, err = s.offsets.Float(s.Cell(r, "offset"))
		if err != nil {
			return fmt.Errorf("offset %w", err)
		}
	}
	if p.Scale == 0 || !(math.Abs(p.Scale) <= maxFactor && math.Abs(p.Offset) <= maxFactor) {
		return fmt.Errorf("scale %v or offset %v is out of range", p.Scale, p.Offset)
	}
	return s.noValue(p, s.Text(r, "no-value"))
}

// unit sets the unit and returns the scale in one such as "0.1V". A list of
// codes or a sentence goes to the description instead.
func (s *section) unit(p *Point, text string) (scale float64) {
	text, scale = strings.Join(strings.Fields(text), " "), 1
	if strings.ContainsAny(text, "=:;") || len(text) > 24 {
		p.Description = text
		return 1
	}
	if m := s.scale.inUnit.FindStringSubmatch(text); m != nil {
		scale, _ = s.scale.units.Float(table.Cell{Text: m[1]}) // the pattern lets only plain numbers through
		text = m[2]
	}
	if !table.Blank(text) {
		p.Unit = printable(text)
	}
	return scale
}

// fixedPoint is the scale given as a number of decimals. The formats FIX0 to
// FIX4 and TEMP are SMA's, whose registers also have a fixed "no value" code.
func (s *section) fixedPoint(p *Point, r table.Row) float64 {
	if strings.HasPrefix(p.Type, "float") {
		return 1 // a float's decimals are only for display
	}
	format := table.Fold(s.Text(r, "format"))
	if digits, ok := strings.CutPrefix(cmp.Or(map[string]string{"temp": "fix1"}[format], format), "fix"); ok {
		if n, err := strconv.Atoi(digits); err == nil {
			p.NoValue = "0x" + strings.Repeat("FFFF", words(p.Type))
			if strings.HasPrefix(p.Type, "int") {
				p.NoValue = "0x8" + strings.Repeat("0", 4*words(p.Type)-1)
			}
			return math.Pow10(-n)
		}
	}
	if n, err := whole(s.Text(r, "decimals")); err == nil && n > 0 && s.scale.decimals {
		s.say(s.Header, "column %s is taken as the scale of whole-number registers: 2 means 0.01", table.Quote(s.Heading("decimals")))
		return math.Pow10(-n)
	}
	return 1
}

func (s *section) noValue(p *Point, text string) error {
	if table.Blank(text) || strings.EqualFold(text, "nan") {
		return nil
	}
	code, width := strings.ToLower(strings.ReplaceAll(text, " ", "")), 16*words(p.Type)
	digits, hex := strings.CutPrefix(code, "0x")
	n, err := strconv.ParseUint(digits, map[bool]int{true: 16, false: 10}[hex], width)
	if signed, bad := strconv.ParseInt(code, 10, width); bad == nil {
		n, err = uint64(signed)&(math.MaxUint64>>(64-width)), nil
	}
	if err != nil || !hex && strings.HasPrefix(p.Type, "float") {
		return fmt.Errorf("the code for no value, %s, is not a bit pattern of a %s", table.Quote(text), p.Type)
	}
	p.NoValue = fmt.Sprintf("0x%X", n)
	return nil
}
