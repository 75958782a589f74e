package supply

import (
	"maps"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/indices"
)

const (
	// betas is how many standard deviations of ln(daily SAIDI) make a day major.
	betas = 2.5
	// yearsLookedBack is how many years before a day's own give its threshold.
	yearsLookedBack = 5
	// leastDays is the fewest days with interruptions that give a threshold.
	leastDays = 20
)

// Days holds the sustained interruptions by the day on which they began, over
// all the time that is known.
type Days map[indices.Date]Day

// Day is one day of Days.
type Day struct {
	minutes float64
	asked   Sums // its part of the range asked for
}

// Add counts a sustained interruption. inRange says whether it began in the range.
func (d Days) Add(date indices.Date, length indices.Span, customers int64, inRange bool) {
	day := Day{minutes: float64(customers) * minutesOf(length)}
	if inRange {
		day.asked = Sums{sustained: float64(customers), minutes: day.minutes}
	}
	d.add(date, day)
}

func (d Days) add(date indices.Date, more Day) {
	day := d[date]
	day.minutes += more.minutes
	day.asked.Merge(more.asked)
	d[date] = day
}

// Merge counts what other does.
func (d Days) Merge(other Days) {
	for date, day := range other {
		d.add(date, day)
	}
}

// MajorEvents are the days whose SAIDI is above exp(α + 2.5β), where α and β are
// the mean and standard deviation of ln SAIDI over the days that had any.
type MajorEvents struct {
	Thresholds []Threshold `json:"thresholds"` // of each year with an interruption in the range
	Days       []MajorDay  `json:"days"`
	// These leave out the major event days.
	SAIFI *float64 `json:"saifi"`
	SAIDI *float64 `json:"saidi"`
	CAIDI *float64 `json:"caidi"`
}

// Threshold is the daily SAIDI above which a day of one year is major.
type Threshold struct {
	Year  int      `json:"year"`
	SAIDI *float64 `json:"saidi"` // nil if there are too few days to tell
	Days  int      `json:"days"`  // that it was worked out from
	// OwnYear says that the five years before had too few, so that the year's own
	// days were added, and the threshold moves until the year has ended.
	OwnYear bool `json:"own_year"`
}

// MajorDay is a major event day.
type MajorDay struct {
	Date  string  `json:"date"`
	SAIDI float64 `json:"saidi"`
}

// MajorEvents finds those of the range, in a system that serves so many customers.
func (d Days) MajorEvents(served float64) *MajorEvents {
	m, rest := &MajorEvents{Thresholds: []Threshold{}, Days: []MajorDay{}}, Sums{Served: served}
	dates := slices.Sorted(maps.Keys(d))
	for _, date := range dates {
		day := d[date]
		if day.asked.sustained == 0 {
			continue
		}
		if n := len(m.Thresholds); n == 0 || m.Thresholds[n-1].Year != date.Year() {
			m.Thresholds = append(m.Thresholds, d.threshold(dates, date.Year(), served))
		}
		if limit := m.Thresholds[len(m.Thresholds)-1].SAIDI; limit != nil && day.minutes/served > *limit*(1+1e-9) {
			m.Days = append(m.Days, MajorDay{date.String(), day.minutes / served})
		} else {
			rest.Merge(day.asked)
		}
	}
	f := rest.Figures()
	m.SAIFI, m.SAIDI, m.CAIDI = f.SAIFI, f.SAIDI, f.CAIDI
	return m
}

func (d Days) threshold(dates []indices.Date, year int, served float64) Threshold {
	var logs []float64
	t, mean := Threshold{Year: year}, 0.0
	for _, date := range dates {
		switch y := date.Year(); {
		case y < year-yearsLookedBack || y > year:
		case y < year || t.OwnYear || len(logs) < leastDays:
			logs, t.OwnYear = append(logs, math.Log(d[date].minutes/served)), y == year
			mean += logs[len(logs)-1]
		}
	}
	t.Days = len(logs)
	if t.Days < leastDays {
		return t
	}
	mean /= float64(t.Days)
	squares := 0.0
	for _, v := range logs {
		squares += (v - mean) * (v - mean)
	}
	t.SAIDI = new(math.Exp(mean + betas*math.Sqrt(squares/float64(t.Days-1))))
	return t
}
