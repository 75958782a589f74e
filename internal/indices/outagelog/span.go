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
	proof := map[string]table.Problem{} // by order; under "" a date that reads both ways
	native := false
	for _, t := range tables {
		for _, r := range t.All {
			for _, key := range stampKeys {
				s, err := rd.stamps.parse(t.Cell(r, key))
				if err != nil || !s.dated || s.order != "" {
					native = native || t.Sheet != "" && s.order == "ymd"
					continue
				}
				dmy, isDMY := s.day("dmy")
				mdy, isMDY := s.day("mdy")
				order := map[[2]bool]string{{true, false}: "dmy", {false, true}: "mdy"}[[2]bool{isDMY, isMDY}]
				if _, seen := proof[order]; !seen && (order != "" || isDMY && !dmy.Equal(mdy)) {
					proof[order] = t.Problem(r, "%s", table.Quote(s.text))
				}
			}
		}
	}
	dmy, mdy, open := proof["dmy"], proof["mdy"], proof[""]
	switch {
	case dmy.Row > 0 && mdy.Row > 0:
		mdy.Cause += fmt.Sprintf(" has the month first, but %s in row %d has the day first; correct one of them", dmy.Cause, dmy.Row)
		return mdy
	case mdy.Row > 0:
		rd.Dates = "mdy"
	case dmy.Row == 0 && labelledOrder(tables) != "":
		rd.Dates = labelledOrder(tables)
	case dmy.Row == 0 && open.Row > 0:
		open.Cause += " could have the day or the month first, and no row settles it; say which with --dates dmy or --dates mdy"
		return open
	default:
		rd.Dates = "dmy"
	}
	if p := proof[rd.Dates]; p.Row > 0 {
		p.Cause = fmt.Sprintf("dates are read as %s, as %s shows", rd.Dates, p.Cause)
		if native {
			p.Cause += "; other cells are Excel dates, so check that Excel did not swap their day and month when they were typed"
		}
		rd.log.Notes = append(rd.log.Notes, p)
	}
	return nil
}

var (
	dateFormat    = regexp.MustCompile(`(?i)\b(?:(dd?)[-/. ]mm?|(mm?)[-/. ]dd?)[-/. ]yy`)
	offsetInLabel = regexp.MustCompile(`(?i)utc ?[-+−]`)
)

// labelledOrder is the order that a heading or a row of units spells out, as in
// "dd/mm/yyyy"; empty if none does.
func labelledOrder(tables []*table.Table) string {
	for _, key := range stampKeys {
		if m := dateFormat.FindStringSubmatch(tables[0].Label(key)); m != nil && m[1] != "" {
			return "dmy"
		} else if m != nil {
			return "mdy"
		}
	}
	return ""
}

// moment joins the columns of a start or an end. It is neither dated nor
// clocked if they are empty.
func (rr rowReader) moment(r table.Row, key string) (stamp, error) {
	var both [2]stamp
	for i, k := range []string{key, key + "-date"} {
		c := rr.t.Cell(r, k)
		if table.Blank(c.Text) || key == "end" && openness(c.Text) != Closed {
			continue
		}
		var err error
		both[i], err = rr.stamps.parse(c)
		if err != nil {
			return stamp{}, fmt.Errorf("%s: %w", key, err)
		}
		if both[i].zone == nil && rr.inUTC[k] {
			both[i].zone = time.UTC
		}
	}
	s, date := both[0], both[1]
	switch {
	case !s.dated && date.dated && s.clocked:
		date.clock, date.clocked, date.zone = s.clock, true, cmp.Or(s.zone, date.zone)
		date.text += " " + s.text
		s = date
	case s.dated && date.dated && !s.clocked && s.parts != date.parts:
		return s, fmt.Errorf("%s: %s is not a time of day such as 14:30", key, table.Quote(s.text))
	case !s.dated && !s.clocked:
		s = date
	}
	if s.serial {
		rr.say(rr.t, r, "plain numbers are read as Excel's days since 1900")
	}
	if s.shortYear && rr.Dates != "ymd" {
		rr.say(rr.t, r, "a two-digit year is read as the last part of its date; --dates ymd reads it first")
	}
	if s.dated && !s.clocked {
		rr.say(rr.t, r, "a date without a time, here or below, means 00:00 on that day")
	}
	return s, nil
}

// times gives the one or two instants that a stamp may mean, days later.
func (rr rowReader) times(s stamp, key string, days int) ([]int64, error) {
	day, ok := s.day(rr.Dates)
	if !ok {
		return nil, fmt.Errorf("%s: %s is no day from 1900 to 2200 when read as %s", key, table.Quote(s.text), cmp.Or(s.order, rr.Dates))
	}
	wall, zone := day.AddDate(0, 0, days).Add(s.clock), cmp.Or(s.zone, rr.zone)
	if s.clock%(24*time.Hour) == 0 {
		return []int64{dayStart(wall, zone)}, nil
	}
	found := instants(wall, zone)
	switch {
	case len(found) == 0:
		return nil, fmt.Errorf("%s: %s never happened in %s, where the clocks went forward then; correct it or add its offset, such as +01:00", key, table.Quote(s.text), zone)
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
	if !start.dated {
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
	if !end.dated && !end.clocked {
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
		return span, Closed, fmt.Errorf("the end, %s, is before the start, %s", table.Quote(end.text), table.Quote(start.text))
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
func (rr rowReader) between(r table.Row, start, end stamp, starts []int64) ([]indices.Span, error) {
	days := 0
	if !end.dated {
		clock, zone, text := end.clock, cmp.Or(end.zone, start.zone), end.text
		end = start
		end.clock, end.zone, end.text = clock, zone, text
		if clock < start.clock {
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
