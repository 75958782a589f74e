package regmap

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// Lengths in bytes.
const (
	maxName        = 64
	maxDescription = 1000
)

// slug makes a point's name of a label: "Phase 1 L/N" is phase_1_l_n.
func slug(label string) string {
	return cut(strings.Join(table.Words(label), "_"), maxName)
}

func cut(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.TrimRight(strings.ToValidUTF8(text[:limit], ""), "_ ")
}

// place is a point's table and address, as part of a name.
func (p Point) place() string { return p.Table + "_" + p.number() }

func (p Point) number() string {
	if p.Bit != nil {
		return fmt.Sprintf("%d_bit%d", p.Address, *p.Bit)
	}
	return strconv.Itoa(p.Address)
}

// tellApart gives each point a name and a label of its own.
func tellApart(points []Point) {
	nameApart(points)
	for _, prefix := range []func(Point) string{func(p Point) string { return printable(p.group) }, Point.number} {
		uses := map[string]int{}
		for _, p := range points {
			uses[p.Label]++
		}
		for i, p := range points {
			if own := prefix(p); p.Label != "" && uses[p.Label] > 1 && own != "" {
				points[i].Label = cut(cut(own, maxLabel/3)+" "+p.Label, maxLabel)
			}
		}
	}
}

// nameApart renames every point that shares its name: by its group, then its
// address, then its table. No one of them keeps the bare name, so the order of
// the rows decides nothing, except between rows that agree in all three.
func nameApart(points []Point) {
	base := make([]string, len(points))
	for i, p := range points {
		base[i] = p.Name
	}
	with := func(name, suffix string) string { return cut(name, maxName-len(suffix)-1) + "_" + suffix }
	for round := 0; ; round++ {
		uses := map[string]int{}
		for _, p := range points {
			uses[p.Name]++
		}
		if len(uses) == len(points) {
			return
		}
		for i, p := range points {
			switch {
			case uses[p.Name] == 1:
			case round == 0 && slug(p.group) != "":
				base[i] = cut(cut(slug(p.group), maxName/3)+"_"+p.Name, maxName)
				points[i].Name = base[i]
			case round == 1:
				points[i].Name = with(base[i], p.number())
			case round == 2:
				points[i].Name = with(base[i], p.place())
			case round > 2:
				points[i].Name = with(base[i], p.place()+"_"+strconv.Itoa(i+1))
			}
		}
	}
}

func describe(parts ...string) string {
	parts = slices.Compact(slices.DeleteFunc(parts, table.Blank))
	text := printable(strings.Join(parts, ". "))
	if len(text) > maxDescription {
		return cut(text, maxDescription-3) + "..."
	}
	return text
}

// printable puts text on one line and drops what cannot be shown.
func printable(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }), " ")
}

// scalar writes text so that YAML, and the site file's ${NAME}, leave it alone.
func scalar(text string) string {
	plain := text != "" && unicode.IsLetter([]rune(text)[0]) && !strings.ContainsFunc(text, func(r rune) bool {
		return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
	if plain && !slices.Contains([]string{"null", "true", "false", "yes", "no", "on", "off", "y", "n"}, strings.ToLower(text)) {
		return text
	}
	return strconv.Quote(strings.ReplaceAll(text, "${", "$${"))
}

// Profile writes the points as a profile in YAML. Gateways of the first release
// refuse one with labels, which here include the names of states.
func (res *Result) Profile(description string, labels bool) []byte {
	var b bytes.Buffer
	counting := "Addresses are wire addresses, from 0."
	if len(res.Points) > 0 && res.Points[0].Table == ioa {
		counting = "For a device on an iec104 bus."
	}
	fmt.Fprintf(&b, "# %s Delete the points that you do not need.\n", counting)
	description = describe(description)
	if description != "" {
		fmt.Fprintf(&b, "description: %s\n", scalar(description))
	}
	if res.Order != "" {
		fmt.Fprintf(&b, "order: %s\n", res.Order)
	}
	b.WriteString("points:\n")
	for _, p := range res.Points {
		fmt.Fprintf(&b, "  - {name: %s, %s: %d", scalar(p.Name), p.Table, p.Address)
		add := func(wanted bool, key, value string) {
			if wanted {
				fmt.Fprintf(&b, ", %s: %s", key, value)
			}
		}
		add(p.Type != "", "type", p.Type)
		add(p.command != 0, "command", strconv.Itoa(p.command))
		add(p.Order != "", "order", p.Order)
		if p.Bit != nil {
			add(true, "bit", strconv.Itoa(*p.Bit))
		}
		add(p.Scale != 1, "scale", strconv.FormatFloat(p.Scale, 'f', -1, 64))
		add(p.Offset != 0, "offset", strconv.FormatFloat(p.Offset, 'f', -1, 64))
		add(p.Unit != "", "unit", scalar(p.Unit))
		add(p.NoValue != "", "no_value", "["+p.NoValue+"]")
		var states []string
		for _, value := range slices.Sorted(maps.Keys(p.States)) {
			states = append(states, fmt.Sprintf("%d: %s", value, scalar(p.States[value])))
		}
		add(labels && p.Label != "", "label", scalar(p.Label))
		add(labels && states != nil, "states", "{"+strings.Join(states, ", ")+"}")
		add(p.Description != "" && p.Description != p.Name && (!labels || p.Description != p.Label), "description", scalar(p.Description))
		b.WriteString("}\n")
	}
	return b.Bytes()
}
