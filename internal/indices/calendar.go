package indices

import "time"

// Date is a day of the calendar, in no zone: the days since 1970-01-01.
type Date int64

const secondsPerDay = 24 * 60 * 60

// DateOf is the date that t shows in its own zone.
func DateOf(t time.Time) Date {
	y, m, d := t.Date()
	return Date(time.Date(y, m, d, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

// DateAt is the date in zone at a time.
func DateAt(t int64, zone *time.Location) Date { return DateOf(time.UnixMilli(t).In(zone)) }

func (d Date) utc() time.Time { return time.Unix(int64(d)*secondsPerDay, 0).UTC() }

// String writes the date as 2026-03-01.
func (d Date) String() string { return d.utc().Format(time.DateOnly) }

// Year is the date's year.
func (d Date) Year() int { return d.utc().Year() }

// Month is the first day of the month that is `later` months after d's.
func (d Date) Month(later int) Date {
	t := d.utc()
	return DateOf(t.AddDate(0, later, 1-t.Day()))
}

// Start is the day's first instant in zone, also where the clocks skip or
// repeat midnight.
func (d Date) Start(zone *time.Location) int64 {
	y, m, day := d.utc().Date()
	t := time.Date(y, m, day, 0, 0, 0, 0, zone).UnixMilli()
	for DateAt(t, zone) < d {
		t += Hour / 4
	}
	for DateAt(t-1, zone) >= d {
		t -= Hour / 4
	}
	return t
}
