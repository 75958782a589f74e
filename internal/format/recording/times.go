package recording

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// maxClocks bounds the times of day that are remembered as parsed: a day's seconds.
const maxClocks = 86_400

// rowTime is a row's time before the order of its date and its zone are known.
type rowTime struct {
	date   int32 // in timeReader.dates
	clock  int32 // milliseconds
	offset int32 // seconds east of UTC, or unzoned
	row    int32
}

const unzoned = -1 << 31

// timeReader reads the times of one table. A long file has few different dates
// and times of day, so each is parsed once.
type timeReader struct {
	sheet     string
	zone      *time.Location
	order     table.DateOrder
	dates     []table.Stamp
	dateIndex map[string]int32
	clocks    map[string]table.Stamp
}

var zoneInLabel = regexp.MustCompile(`(?i)(?:\b|_)(?:utc|gmt) ?(?:([-+−]) ?(\d\d?)(?::?(\d\d))?)?(?:\b|$)`)

// newTimeReader lets a heading such as "Time (UTC+5:30)" overrule the zone given.
func newTimeReader(sheet, label string, zone *time.Location) *timeReader {
	r := &timeReader{sheet: sheet, zone: cmp.Or(zone, time.UTC), dateIndex: map[string]int32{}, clocks: map[string]table.Stamp{}}
	r.order.SeeLabel(label)
	if m := zoneInLabel.FindStringSubmatch(label); m != nil {
		hours, _ := strconv.Atoi(m[2]) // absent is 0
		minutes, _ := strconv.Atoi(m[3])
		offset := hours*3600 + minutes*60
		if m[1] != "+" {
			offset = -offset
		}
		r.zone = time.FixedZone(m[0], offset)
	}
	return r
}

// read takes a cell with a date, and the time of day from it or from clock.
func (r *timeReader) read(date, clock table.Cell, row int) (rowTime, error) {
	if clock.Text == "" {
		day, timeOfDay := cutClock(date.Text)
		if t, err := r.join(table.Cell{Text: day}, table.Cell{Text: timeOfDay}, row); err == nil {
			return t, nil
		}
	}
	return r.join(date, clock, row)
}

// cutClock splits a text before the hour of its first "h:mm".
func cutClock(text string) (date, clock string) {
	colon := strings.IndexByte(text, ':')
	if colon < 3 {
		return text, ""
	}
	start := colon - 1
	if text[start-1] >= '0' && text[start-1] <= '9' {
		start--
	}
	if !strings.ContainsRune(" Tt_", rune(text[start-1])) {
		return text, ""
	}
	return text[:start-1], text[start:]
}

func (r *timeReader) join(date, clock table.Cell, row int) (rowTime, error) {
	index, known := r.dateIndex[date.Text]
	var day table.Stamp
	if known {
		day = r.dates[index]
	} else {
		var err error
		day, err = table.ParseStamp(date)
		if err != nil {
			return rowTime{}, err
		}
		if !day.Dated {
			return rowTime{}, fmt.Errorf("%s has no date", table.Quote(date.Text))
		}
		index = r.remember(day, row)
	}
	timeOfDay := day
	if clock.Text != "" {
		var err error
		timeOfDay, err = r.clock(clock)
		if err != nil {
			return rowTime{}, err
		}
	}
	t := rowTime{date: index, clock: int32(timeOfDay.Clock.Milliseconds()), offset: unzoned, row: int32(row)}
	if zone := cmp.Or(timeOfDay.Zone, day.Zone); zone != nil {
		_, offset := time.Time{}.In(zone).Zone()
		t.offset = int32(offset)
	}
	return t, nil
}

// remember gives a date its index. One that has its time of day with it, as a
// Unix time does, shares the index of the row before if it can.
func (r *timeReader) remember(day table.Stamp, row int) int32 {
	last := len(r.dates) - 1
	if day.Clocked && last >= 0 && r.dates[last].Parts == day.Parts && r.dates[last].Order == day.Order {
		return int32(last)
	}
	r.order.See(day, r.sheet, row)
	r.dates = append(r.dates, day)
	if !day.Clocked {
		r.dateIndex[day.Text] = int32(last + 1)
	}
	return int32(last + 1)
}

func (r *timeReader) clock(c table.Cell) (table.Stamp, error) {
	if s, known := r.clocks[c.Text]; known {
		return s, nil
	}
	s, err := table.ParseStamp(c)
	if err != nil || !s.Clocked {
		return s, fmt.Errorf("%s is not a time of day such as 14:30", table.Quote(c.Text))
	}
	if len(r.clocks) < maxClocks {
		r.clocks[c.Text] = s
	}
	return s, nil
}

// calendar turns row times into instants, once the whole table has been read.
type calendar struct {
	*timeReader
	midnights []int64 // of each date, as if in UTC; invalid if there is no such day
	offsets   []int32 // the zone's on each date; unzoned if its clocks change near it
}

const invalid = -1 << 63

func (r *timeReader) calendar(order string) (*calendar, []table.Problem, error) {
	var notes []table.Problem
	if order == "" {
		var err error
		order, notes, err = r.order.Settle()
		if err != nil {
			return nil, nil, err
		}
	}
	c := &calendar{timeReader: r, midnights: make([]int64, len(r.dates)), offsets: make([]int32, len(r.dates))}
	for i, s := range r.dates {
		day, exists := s.Day(order)
		_, before := day.Add(-24 * time.Hour).In(r.zone).Zone()
		_, after := day.Add(48 * time.Hour).In(r.zone).Zone()
		c.midnights[i], c.offsets[i] = day.UnixMilli(), int32(before)
		if !exists {
			c.midnights[i] = invalid
		}
		if before != after {
			c.offsets[i] = unzoned
		}
	}
	return c, notes, nil
}

func (c *calendar) wall(t rowTime) int64 { return c.midnights[t.date] + int64(t.clock) }

// instants resolves the times of one series, in the file's order. In the hour that
// comes twice as the clocks go back, that order tells which is meant.
func (c *calendar) instants(rows []rowTime) ([]int64, error) {
	times := make([]int64, len(rows))
	newestFirst := c.wall(rows[0]) > c.wall(rows[len(rows)-1])
	previous := int64(invalid)
	for n := range rows {
		i := n
		if newestFirst {
			i = len(rows) - 1 - n
		}
		var err error
		times[i], err = c.instant(rows[i], previous)
		if err != nil {
			return nil, table.Problem{Sheet: c.sheet, Row: int(rows[i].row), Cause: err.Error()}
		}
		previous = times[i]
	}
	return times, nil
}

func (c *calendar) instant(t rowTime, previous int64) (int64, error) {
	if c.midnights[t.date] == invalid {
		return 0, fmt.Errorf("%s is no day from 1900 to 2200", table.Quote(c.dates[t.date].Text))
	}
	offset := t.offset
	if offset == unzoned {
		offset = c.offsets[t.date]
	}
	if offset != unzoned {
		return c.wall(t) - 1000*int64(offset), nil
	}
	wall := time.UnixMilli(c.wall(t)).UTC()
	found := table.Instants(wall, c.zone)
	switch {
	case len(found) == 0 && t.clock == 0:
		return table.DayStart(wall, c.zone), nil
	case len(found) == 0:
		return 0, fmt.Errorf("%s never happened in %s, where the clocks went forward then; if the recorder keeps no summer time, give its offset, such as --timezone +01:00",
			wall.Format(time.DateTime), c.zone)
	case found[0] <= previous && previous < found[len(found)-1]:
		return found[len(found)-1], nil
	}
	return found[0], nil
}

// ParseZone reads a zone's name, such as Asia/Kolkata, or an offset, such as +05:30.
func ParseZone(name string) (*time.Location, error) {
	if t, err := time.Parse("-07:00", strings.TrimPrefix(name, "UTC")); err == nil {
		_, offset := t.Zone()
		return time.FixedZone(name, offset), nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("%s is not a zone such as UTC, Asia/Kolkata or +05:30", table.Quote(name))
	}
	return zone, nil
}
