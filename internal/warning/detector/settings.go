package detector

import (
	"cmp"
	"fmt"
	"time"
)

// Bounds on one detector.
const (
	MaxReadings   = 256
	MaxConditions = 12
	MinLearn      = time.Minute
	MaxLearn      = 2 * 366 * 24 * time.Hour
)

// The settings that an owner gets without asking.
const (
	DefaultLearn        = 30 * 24 * time.Hour
	DefaultFalsePerYear = 0.5
)

// Direction is the side of normal that is warned of.
type Direction string

const (
	Above Direction = "above"
	Below Direction = "below"
	Both  Direction = "both"
)

// bad is how far a deviation lies on a side that is warned of. It is negative on the other side.
func (d Direction) bad(deviation float64) float64 {
	if d == Below || d == Both && deviation < 0 {
		return -deviation
	}
	return deviation
}

// Settings are all that an owner chooses. A zero field takes its default.
type Settings struct {
	// Learn is how long the detector only learns. It also sets the pace of all
	// that follows: see Step.
	Learn     time.Duration
	Direction Direction
	// FalsePerYear is how many false warnings a year are tolerable, for all the
	// readings together. It is an aim: fewer make the limits wider.
	FalsePerYear float64
}

// WithDefaults fills in the fields that are zero.
func (s Settings) WithDefaults() Settings {
	return Settings{cmp.Or(s.Learn, DefaultLearn), cmp.Or(s.Direction, Both), cmp.Or(s.FalsePerYear, DefaultFalsePerYear)}
}

// Check says what is wrong with the settings for so many readings and conditions.
func (s Settings) Check(readings, conditions int) error {
	s = s.WithDefaults()
	switch {
	case s.Direction != Above && s.Direction != Below && s.Direction != Both:
		return fmt.Errorf("the direction %.40q is not above, below or both", s.Direction)
	case s.Learn < MinLearn || s.Learn > MaxLearn:
		return fmt.Errorf("the time to learn must be from a minute to two years, not %s", s.Learn)
	case !(s.FalsePerYear >= 0.01 && s.FalsePerYear <= 365):
		return fmt.Errorf("the false warnings a year must be from 0.01 to 365, not %g", s.FalsePerYear)
	case readings < 1 || readings > MaxReadings:
		return fmt.Errorf("watch from 1 to %d readings, not %d", MaxReadings, readings)
	case conditions > MaxConditions:
		return fmt.Errorf("give at most %d operating conditions, not %d", MaxConditions, conditions)
	}
	return nil
}

// Step is the length of a frame, the time over which rows are averaged before
// they are judged: the longest round time that fits 240 times into Learn, from a
// second to an hour. Lags and averages are counted in steps.
func (s Settings) Step() time.Duration {
	step := time.Second
	for _, seconds := range []time.Duration{2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600} {
		if 240*seconds*time.Second <= s.WithDefaults().Learn {
			step = seconds * time.Second
		}
	}
	return step
}

// pace holds the times that follow from the settings, in milliseconds.
type pace struct {
	step, learn int64
	// A frame is learnt from only after delay, by when the start of a fault has
	// shown itself.
	delay int64
	// What has been learnt counts for half after halfLife.
	halfLife float64
	// A warning that has stood for acceptAfter may be taken as the new normal.
	acceptAfter int64
}

func (s Settings) pace() pace {
	step, learn := s.Step().Milliseconds(), s.Learn.Milliseconds()
	return pace{step: step, learn: learn, delay: min(learn/3, 240*step),
		halfLife: learnsToHalve * float64(learn), acceptAfter: max(learn*3/2, 1080*step)}
}

// oneIn is the number of frames in which one average of one reading may pass one
// of its limits by chance.
func (s Settings) oneIn(readings int) float64 {
	const year = 365.25 * 24 * float64(time.Hour)
	tests := float64(readings)
	if s.Direction == Both {
		tests *= 2
	}
	return year / float64(s.Step()) * tests / s.FalsePerYear
}
