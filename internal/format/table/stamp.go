package table

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Stamp is a date, a time of day or both, before the order of its date and its
// zone are known.
type Stamp struct {
	Text           string
	Dated, Clocked bool
	Parts          [3]int
	Order          string // of Parts, such as "ymd"; empty if the text leaves it open
	ShortYear      bool
	Serial         bool // it was a bare count of Excel days
	Clock          time.Duration
	Zone           *time.Location // if the text has one
}

var (
	clockPattern = regexp.MustCompile(`(?:^|(?: at)?[ t,_]+)(\d\d?)(?:[:h.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?|hrs|h|uhr)? ?(z|utc|gmt)? ?(?:([+-])(\d\d?):?(\d\d)?)?$`)
	tokenPattern = regexp.MustCompile(`\d+|\pL+`)
)

// ParseStamp reads a cell in any of the usual spellings.
func ParseStamp(c Cell) (Stamp, error) {
	s := Stamp{Text: c.Text}
	text := strings.ToLower(strings.Join(strings.Fields(c.Text), " "))
	if len(text) <= 64 && (s.readNumber(text) || s.readDate(text) || s.readBoth(text)) {
		return s, nil
	}
	return s, fmt.Errorf("%s is not a date and time such as 2026-03-01 14:30", Quote(c.Text))
}

// readNumber takes Excel's days since 1900, from 1954 to 2119, and Unix seconds
// or milliseconds from 2001 to 2033.
func (s *Stamp) readNumber(text string) bool {
	v, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	switch {
	case err == nil && v >= 20000 && v < 80000:
		v, s.Serial = math.Round((v-25569)*86400), true
	case err == nil && v >= 1e9 && v < 2e9:
		s.Zone = time.UTC
	case err == nil && v >= 1e12 && v < 2e12:
		v, s.Zone = v/1000, time.UTC
	default:
		return false
	}
	t := time.UnixMilli(int64(math.Round(v * 1000))).UTC()
	s.Parts, s.Order, s.Clock = [3]int{t.Year(), int(t.Month()), t.Day()}, "ymd", t.Sub(t.Truncate(24*time.Hour))
	s.Dated, s.Clocked = true, true
	return true
}

func (s *Stamp) readBoth(text string) bool {
	m := clockPattern.FindStringSubmatch(text)
	if m == nil || m[2] == "" && m[4] == "" {
		return false
	}
	date := strings.TrimSuffix(text, m[0])
	if date != "" && !s.readDate(date) || date == "" && m[4] == "" && !strings.ContainsAny(text, ":h") {
		return false // a lone 8.30 may as well be decimal hours
	}
	number := func(i int) int { n, _ := strconv.Atoi(m[i]); return n }
	hour, minute := number(1), number(2)
	second, _ := strconv.ParseFloat(strings.Replace(m[3], ",", ".", 1), 64)
	if m[4] != "" {
		if hour > 12 {
			return false
		}
		hour = hour%12 + map[string]int{"p": 12}[m[4]]
	}
	s.Clock = time.Duration(hour)*time.Hour + time.Duration(minute)*time.Minute + time.Duration(math.Round(second*1000))*time.Millisecond
	if m[5] != "" || m[6] != "" {
		offset := number(7)*3600 + number(8)*60
		if m[6] == "-" {
			offset = -offset
		}
		s.Zone = time.FixedZone("", offset)
	}
	s.Clocked = true
	return minute < 60 && second < 60 && s.Clock <= 24*time.Hour && number(7) <= 14 && number(8) < 60
}

func (s *Stamp) readDate(text string) bool {
	if strings.Contains(text, ":") {
		return false
	}
	var numbers []string
	month := 0
	for _, token := range tokenPattern.FindAllString(text, -1) {
		switch m := monthNamed(token); {
		case token[0] <= '9':
			numbers = append(numbers, token)
		case m > 0 && month == 0:
			month = m
		case !filler(token):
			return false
		}
	}
	if len(numbers) == 1 && len(numbers[0]) == 8 && month == 0 {
		numbers = []string{numbers[0][:4], numbers[0][4:6], numbers[0][6:]}
	}
	order := ""
	if month > 0 && len(numbers) == 2 {
		numbers, order = []string{numbers[0], strconv.Itoa(month), numbers[1]}, "dmy"
	} else if month > 0 || len(numbers) != 3 {
		return false
	}
	year := numbers[2]
	if len(numbers[0]) == 4 {
		year, order = numbers[0], "ymd"
	}
	if len(year) != 2 && len(year) != 4 {
		return false
	}
	for i, n := range numbers {
		s.Parts[i], _ = strconv.Atoi(n) // too large a number is no date either
	}
	s.Dated, s.Order, s.ShortYear = true, order, len(year) == 2
	return true
}

func monthNamed(word string) int {
	for m := time.January; m <= time.December; m++ {
		if len(word) >= 3 && strings.HasPrefix(strings.ToLower(m.String()), word) {
			return int(m)
		}
	}
	return 0
}

// filler reports whether a word in a date adds nothing, as a weekday does.
func filler(word string) bool {
	for d := time.Sunday; d <= time.Saturday; d++ {
		if len(word) >= 3 && strings.HasPrefix(strings.ToLower(d.String()), word) {
			return true
		}
	}
	return slices.Contains([]string{"st", "nd", "rd", "th", "of", "at", "年", "月", "日"}, word)
}

// Day is the stamp's date as midnight UTC, reading it in the given order if it
// has none of its own. A two-digit year is from 1970 to 2069.
func (s Stamp) Day(order string) (time.Time, bool) {
	if s.Order != "" && (!s.ShortYear || order != "ymd") {
		order = s.Order
	}
	part := func(letter string) int { return s.Parts[strings.Index(order, letter)] }
	y, m, d := part("y"), part("m"), part("d")
	if s.ShortYear && y < 100 {
		y = 1970 + (y+30)%100
	}
	if y < 1900 || y > 2200 || m > 12 || d > 31 {
		return time.Time{}, false
	}
	t := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	return t, t.Day() == d && int(t.Month()) == m
}

// Instants gives the times at which a zone's clocks showed wall, which is
// given as if in UTC: none where they skipped it, two where they went back.
func Instants(wall time.Time, zone *time.Location) []int64 {
	var found []int64
	for _, near := range []time.Duration{-36 * time.Hour, 36 * time.Hour} {
		_, offset := wall.Add(near).In(zone).Zone()
		t := wall.Add(-time.Duration(offset) * time.Second)
		if _, actual := t.In(zone).Zone(); actual == offset {
			found = append(found, t.UnixMilli())
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}

// DayStart is a day's first instant, also where the clocks skip midnight.
func DayStart(wall time.Time, zone *time.Location) int64 {
	if found := Instants(wall, zone); len(found) > 0 {
		return found[0]
	}
	_, offset := wall.Add(-36 * time.Hour).In(zone).Zone()
	return wall.UnixMilli() - int64(offset)*1000
}
