package outagelog

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/indices"
)

var stampKeys = [...]string{"start", "start-date", "end", "end-date"}

// maxHours is the longest duration that a row may give: a century.
const maxHours = 876_000

// settleDates decides between day-first and month-first for the whole file.
// One date that can be read only one way settles it.
func (rd *reader) settleDates(tables []*table.Table) error {
	if rd.Dates != "" {
		return nil
	}
	var dates table.DateOrder
	for _, t := range tables {
		for _, key := range stampKeys {
			dates.SeeLabel(t.Label(key))
		}
		for _, r := range t.All {
			for _, key := range stampKeys {
				if s, err := table.ParseStamp(t.Cell(r, key)); err == nil {
					dates.See(s, t.Sheet, r.N)
				}
			}
		}
	}
	order, notes, err := dates.Settle()
	rd.Dates, rd.log.Notes = order, append(rd.log.Notes, notes...)
	return err
}

var offsetInLabel = regexp.MustCompile(`(?i)utc ?[-+−]`)

// moment joins the columns of a start or an end. It is neither dated nor
// clocked if they are empty.
func (rr rowReader) moment(r table.Row, key string) (table.Stamp, error) {
	var both [2]table.Stamp
	for i, k := range []string{key, key + "-date"} {
		c := rr.t.Cell(r, k)
		if table.Blank(c.Text) || key == "end" && openness(c.Text) != Closed {
			continue
		}
		var err error
		both[i], err = table.ParseStamp(c)
		if err != nil {
			return table.Stamp{}, fmt.Errorf("%s: %w", key, err)
		}
		if both[i].Zone == nil && rr.inUTC[k] {
			both[i].Zone = time.UTC
		}
	}
	s, date := both[0], both[1]
	switch {
	case !s.Dated && date.Dated && s.Clocked:
		date.Clock, date.Clocked, date.Zone = s.Clock, true, cmp.Or(s.Zone, date.Zone)
		date.Text += " " + s.Text
		s = date
	case s.Dated && date.Dated && !s.Clocked && s.Parts != date.Parts:
		return s, fmt.Errorf("%s: %s is not a time of day such as 14:30", key, table.Quote(s.Text))
	case !s.Dated && !s.Clocked:
		s = date
	}
	if s.Serial {
		rr.say(rr.t, r, "plain numbers are read as Excel's days since 1900")
	}
	if s.ShortYear && rr.Dates != "ymd" {
		rr.say(rr.t, r, "a two-digit year is read as the last part of its date; --dates ymd reads it first")
	}
	if s.Dated && !s.Clocked {
		rr.say(rr.t, r, "a date without a time, here or below, means 00:00 on that day")
	}
	return s, nil
}

// times gives the one or two instants that a stamp may mean, days later.
func (rr rowReader) times(s table.Stamp, key string, days int) ([]int64, error) {
	day, ok := s.Day(rr.Dates)
	if !ok {
		return nil, fmt.Errorf("%s: %s is no day from 1900 to 2200 when read as %s", key, table.Quote(s.Text), cmp.Or(s.Order, rr.Dates))
	}
	wall, zone := day.AddDate(0, 0, days).Add(s.Clock), cmp.Or(s.Zone, rr.zone)
	if s.Clock%(24*time.Hour) == 0 {
		return []int64{table.DayStart(wall, zone)}, nil
	}
	found := table.Instants(wall, zone)
	switch {
	case len(found) == 0:
		return nil, fmt.Errorf("%s: %s never happened in %s, where the clocks went forward then; correct it or add its offset, such as +01:00", key, table.Quote(s.Text), zone)
	case rr.RepeatedHour == "first":
		return found[:1], nil
	case rr.RepeatedHour == "second":
		return found[len(found)-1:], nil
	}
	return found, nil
}

func (rr rowReader) span(r table.Row) (span indices.Span, open Open, err error) {
	start, err := rr.moment(r, "start")
	if err != nil {
		return span, Closed, err
	}
	if !start.Dated {
		return span, Closed, errors.New("the start has no date")
	}
	starts, err := rr.times(start, "start", 0)
	if err != nil {
		return span, Closed, err
	}
	end, err := rr.moment(r, "end")
	if err != nil {
		return span, Closed, err
	}
	length, given, err := rr.duration(r)
	var spans []indices.Span
	if !end.Dated && !end.Clocked {
		for _, from := range starts {
			spans = append(spans, indices.Span{From: from, To: from + length})
		}
		if !given {
			for _, key := range []string{"end", "end-date", "duration"} {
				open = max(open, openness(rr.t.Text(r, key)))
			}
		}
	} else {
		// Beside an end the duration is only a check, and may be unreadable.
		given = given && err == nil
		spans, err = rr.between(r, start, end, starts)
	}
	switch {
	case err != nil:
		return span, Closed, err
	case len(spans) == 0:
		return span, Closed, fmt.Errorf("the end, %s, is before the start, %s", table.Quote(end.Text), table.Quote(start.Text))
	case len(spans) > 1:
		return span, Closed, fmt.Errorf("the clocks went back in %s, so a time in this row happened twice; say which with --repeated-hour first or second, or add its offset", rr.zone)
	}
	// Durations are often rounded, to a tenth of an hour or of a day.
	span = spans[0]
	if given && math.Abs(float64(span.To-span.From-length)) > 0.1*float64(max(indices.Hour, length)) {
		rr.log.Notes = append(rr.log.Notes, rr.t.Problem(r, "the duration %s disagrees with the start and end, which are used", table.Quote(rr.t.Text(r, "duration"))))
	}
	return span, open, nil
}

// between lists the spans that a start and an end can make.
func (rr rowReader) between(r table.Row, start, end table.Stamp, starts []int64) ([]indices.Span, error) {
	days := 0
	if !end.Dated {
		clock, zone, text := end.Clock, cmp.Or(end.Zone, start.Zone), end.Text
		end = start
		end.Clock, end.Zone, end.Text = clock, zone, text
		if clock < start.Clock {
			days = 1
			rr.log.Notes = append(rr.log.Notes, rr.t.Problem(r, "the end, %s, has no date and is taken to be on the next day", table.Quote(text)))
		}
	}
	ends, err := rr.times(end, "end", days)
	var spans []indices.Span
	for _, from := range starts {
		for _, to := range ends {
			if to >= from {
				spans = append(spans, indices.Span{From: from, To: to})
			}
		}
	}
	return spans, err
}

func (rr rowReader) duration(r table.Row) (ms int64, given bool, err error) {
	c := rr.t.Cell(r, "duration")
	if openness(c.Text) != Closed {
		return 0, false, nil
	}
	hours, err := rr.durations.Hours(c, cmp.Or(table.HoursIn(rr.Unit), rr.t.TimeUnit("duration")))
	if err == nil && !(hours >= 0 && hours <= maxHours) {
		err = fmt.Errorf("%s is negative or over 100 years", table.Quote(c.Text))
	}
	if err != nil {
		return 0, true, fmt.Errorf("duration: %w", err)
	}
	return int64(math.Round(hours * indices.Hour)), true, nil
}
