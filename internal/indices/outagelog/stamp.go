package outagelog

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// stamp is a date, a time of day or both, before the order of its date and its
// zone are known.
type stamp struct {
	text           string
	dated, clocked bool
	parts          [3]int
	order          string // of parts, such as "ymd"; empty if the text leaves it open
	shortYear      bool
	serial         bool // it was a bare count of Excel days
	clock          time.Duration
	zone           *time.Location // if the text has one
}

type stampReader struct{ clock, token *regexp.Regexp }

func newStampReader() stampReader {
	return stampReader{
		clock: regexp.MustCompile(`(?:^|(?: at)?[ t,_]+)(\d\d?)(?:[:h.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?|hrs|h|uhr)? ?(z|utc|gmt)? ?(?:([+-])(\d\d?):?(\d\d)?)?$`),
		token: regexp.MustCompile(`\d+|\pL+`),
	}
}

func (sr stampReader) parse(c table.Cell) (stamp, error) {
	s := stamp{text: c.Text}
	text := strings.ToLower(strings.Join(strings.Fields(c.Text), " "))
	if len(text) <= 64 && (s.readNumber(text) || sr.readDate(&s, text) || sr.readBoth(&s, text)) {
		return s, nil
	}
	return s, fmt.Errorf("%s is not a date and time such as 2026-03-01 14:30", table.Quote(c.Text))
}

// readNumber takes Excel's days since 1900, from 1954 to 2119, and Unix seconds
// from 2001 to 2033.
func (s *stamp) readNumber(text string) bool {
	v, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	switch {
	case err == nil && v >= 20000 && v < 80000:
		v, s.serial = (v-25569)*86400, true
	case err == nil && v >= 1e9 && v < 2e9:
		s.zone = time.UTC
	default:
		return false
	}
	t := time.Unix(int64(math.Round(v)), 0).UTC()
	s.parts, s.order, s.clock = [3]int{t.Year(), int(t.Month()), t.Day()}, "ymd", t.Sub(t.Truncate(24*time.Hour))
	s.dated, s.clocked = true, true
	return true
}

func (sr stampReader) readBoth(s *stamp, text string) bool {
	m := sr.clock.FindStringSubmatch(text)
	if m == nil || m[2] == "" && m[4] == "" {
		return false
	}
	date := strings.TrimSuffix(text, m[0])
	if date != "" && !sr.readDate(s, date) || date == "" && m[4] == "" && !strings.ContainsAny(text, ":h") {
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
	s.clock = time.Duration(hour)*time.Hour + time.Duration(minute)*time.Minute + time.Duration(math.Round(second*1000))*time.Millisecond
	if m[5] != "" || m[6] != "" {
		offset := number(7)*3600 + number(8)*60
		if m[6] == "-" {
			offset = -offset
		}
		s.zone = time.FixedZone("", offset)
	}
	s.clocked = true
	return minute < 60 && second < 60 && s.clock <= 24*time.Hour && number(7) <= 14 && number(8) < 60
}

func (sr stampReader) readDate(s *stamp, text string) bool {
	if strings.Contains(text, ":") {
		return false
	}
	var numbers []string
	month := 0
	for _, token := range sr.token.FindAllString(text, -1) {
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
		s.parts[i], _ = strconv.Atoi(n) // too large a number is no date either
	}
	s.dated, s.order, s.shortYear = true, order, len(year) == 2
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

// day is the stamp's date as midnight UTC, reading it in the given order if it
// has none of its own. A two-digit year is from 1970 to 2069.
func (s stamp) day(order string) (time.Time, bool) {
	if s.order != "" && (!s.shortYear || order != "ymd") {
		order = s.order
	}
	part := func(letter string) int { return s.parts[strings.Index(order, letter)] }
	y, m, d := part("y"), part("m"), part("d")
	if s.shortYear && y < 100 {
		y = 1970 + (y+30)%100
	}
	if y < 1900 || y > 2200 || m > 12 || d > 31 {
		return time.Time{}, false
	}
	t := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	return t, t.Day() == d && int(t.Month()) == m
}

// instants gives the times at which a zone's clocks showed wall, which is
// given as if in UTC: none where they skipped it, two where they went back.
func instants(wall time.Time, zone *time.Location) []int64 {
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

// Range is the time from the start of one day, written 2026-03-01, to the
// start of a later one. Either may also be a time in RFC 3339.
func Range(from, to string, zone *time.Location) (start, end int64, err error) {
	var ends [2]int64
	for i, text := range []string{from, to} {
		if t, err := time.Parse(time.RFC3339, text); err == nil {
			ends[i] = t.UnixMilli()
			continue
		}
		wall, err := time.Parse(time.DateOnly, text)
		if err != nil {
			return 0, 0, fmt.Errorf("%s: %s is not a day such as 2026-03-01", []string{"--from", "--to"}[i], table.Quote(text))
		}
		ends[i] = dayStart(wall, zone)
	}
	if ends[1] <= ends[0] {
		return 0, 0, fmt.Errorf("--to %s must be after --from %s; the day of --to is not included", to, from)
	}
	return ends[0], ends[1], nil
}

// dayStart is a day's first instant, also where the clocks skip midnight.
func dayStart(wall time.Time, zone *time.Location) int64 {
	if found := instants(wall, zone); len(found) > 0 {
		return found[0]
	}
	_, offset := wall.Add(-36 * time.Hour).In(zone).Zone()
	return wall.UnixMilli() - int64(offset)*1000
}
