// Package sitelist adds and updates sites from a spreadsheet that has a row for each.
package sitelist

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/fleet/label"
	"github.com/forewarn-ews/forewarn/internal/fleet/setup"
	"github.com/forewarn-ews/forewarn/internal/format/figure"
	"github.com/forewarn-ews/forewarn/internal/format/table"
)

func columns() table.Spec {
	return table.Spec{ID: "id", Needs: [][]string{{"id"}}, Columns: []table.Column{
		{Key: "id", Names: "siteid id sitecode site"},
		{Key: "name", Names: "sitename name"},
		{Key: "tags", Names: "tags tag"},
		{Key: "lat", Names: "latitude lat"},
		{Key: "lon", Names: "longitude lon long lng"},
		{Key: "place", Names: "coordinates place location gps latlon latlong"},
		{Key: "timezone", Names: "timezone tz"},
		{Key: "phonebook", Names: "phonebook phones phonenumbers"},
		{Key: "template", Names: "template"},
	}}
}

// row is one line of the file.
type row struct {
	*table.Table
	table.Row
}

func (r row) text(key string) string {
	if text := r.Text(r.Row, key); !table.Blank(text) {
		return text
	}
	return ""
}

// list splits a cell at commas, semicolons, bars and line ends.
func list(text string) (items []string) {
	for _, item := range strings.FieldsFunc(text, func(c rune) bool { return strings.ContainsRune(",;|\n", c) }) {
		item = strings.TrimSpace(item)
		if item != "" && !slices.Contains(items, item) {
			items = append(items, item)
		}
	}
	return items
}

// coordinates reads a latitude and a longitude from one cell. It is nil for any other text.
func coordinates(text string) *label.Place {
	const longest = 100
	text = strings.Trim(figure.Plain(text), "() ")
	for i, c := range text {
		if len(text) > longest || !strings.ContainsRune(",; ", c) {
			continue
		}
		lat, errLat := figure.Degrees(text[:i], "ns")
		lon, errLon := figure.Degrees(text[i+1:], "ew")
		if errLat == nil && errLon == nil {
			return &label.Place{Lat: lat, Lon: lon}
		}
	}
	return nil
}

// place is nil if the row gives none, or only a name, which is then a detail.
func (r row) place() (*label.Place, error) {
	if r.text("lat")+r.text("lon") == "" {
		return coordinates(r.text("place")), nil
	} else if r.text("lat") == "" || r.text("lon") == "" {
		return nil, errors.New("a place needs both a latitude and a longitude")
	}
	lat, errLat := degrees(r.text("lat"), "ns")
	lon, errLon := degrees(r.text("lon"), "ew")
	return &label.Place{Lat: lat, Lon: lon}, cmp.Or(errLat, errLon)
}

func degrees(text, sides string) (float64, error) {
	if v, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(v) < 1 { // a workbook may spell it 1E-3
		return v, nil
	}
	v, err := figure.Degrees(text, sides)
	if err != nil {
		return 0, fmt.Errorf("%s is not in decimal degrees, such as 17.68, or written as 17°42'%s", table.Quote(text), strings.ToUpper(sides[:1]))
	}
	return v, nil
}

// read gives the labels and values that a site has after the row, from those
// that it had. An empty cell removes a detail or a value, and leaves the rest as it is.
func (r row) read(had label.Labels, values map[string]string, spec change.Spec) (l label.Labels, _ map[string]string, err error) {
	if name := r.text("name"); name != "" {
		l.Name = new(strings.Join(strings.Fields(name), " "))
	}
	if zone := r.text("timezone"); zone != "" {
		l.Timezone = &zone
	}
	if tags := list(r.text("tags")); tags != nil {
		l.Tags = &tags
	}
	l.Place, err = r.place()
	details, variables := maps.Clone(*cmp.Or(had.Details, new(map[string]string))), setup.Variables(spec)
	if details == nil {
		details = map[string]string{}
	}
	after := map[string]string{}
	for name, value := range values {
		if name == setup.Phonebook || slices.Contains(variables, name) {
			after[name] = value
		}
	}
	if r.Has("phonebook") {
		after[setup.Phonebook] = strings.Join(list(r.text("phonebook")), ",")
	}
	if r.Has("place") && coordinates(r.text("place")) == nil {
		details[knownAs(details, r.Heading("place"))] = r.text("place")
	}
	unread := r.Unread()
	for i, heading := range r.Header.Cells {
		cell := r.At(i)
		if v := variableOf(heading.Text, variables); v != "" {
			var failed error
			after[v], failed = value(cell, heading.Text)
			err = cmp.Or(err, failed)
		} else if slices.Contains(unread, heading.Text) {
			details[knownAs(details, heading.Text)] = cell.Text
		}
	}
	empty := func(_, text string) bool { return table.Blank(text) }
	maps.DeleteFunc(details, empty)
	maps.DeleteFunc(after, func(_, text string) bool { return text == "" })
	l.Details = &details
	return l, after, err
}

// knownAs is the name that a detail already has, in whatever spelling.
func knownAs(details map[string]string, heading string) string {
	for name := range details {
		if table.Fold(name) == table.Fold(heading) {
			return name
		}
	}
	return strings.Join(strings.Fields(heading), " ")
}

var inBrackets = regexp.MustCompile(`[(\[].*`)

// variableOf finds the variable that a heading names, with or without a unit in brackets.
func variableOf(heading string, variables []string) string {
	for _, name := range variables {
		if table.Fold(name) == table.Fold(heading) || table.Fold(name) == table.Fold(inBrackets.ReplaceAllString(heading, "")) {
			return name
		}
	}
	return ""
}

var (
	commaDecimal = regexp.MustCompile(`^[-+]?\d+,\d+$`)
	mayBeGrouped = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`)
)

// value gives a cell as a site file has it: a decimal comma becomes a point.
func value(c table.Cell, heading string) (string, error) {
	switch {
	case table.Blank(c.Text):
		return "", nil
	case c.Number: // as it shows, and not with the last digits of a binary fraction
		if v, err := strconv.ParseFloat(c.Text, 64); err == nil {
			v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 15, 64), 64)
			return strconv.FormatFloat(v, 'f', -1, 64), nil
		}
	case mayBeGrouped.MatchString(c.Text):
		return "", fmt.Errorf("%s: %s may be a fraction or thousands; write it with a decimal point, or with neither", heading, table.Quote(c.Text))
	case commaDecimal.MatchString(c.Text):
		return strings.Replace(c.Text, ",", ".", 1), nil
	}
	return c.Text, nil
}
