// Package drift says which readings of which assets are watched, and keeps what
// is known of each watch. It does no I/O and reads no clock; package watch runs
// it in the cloud. Times are Unix milliseconds.
package drift

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// MaxPoints bounds the readings of one relation, and its conditions.
	MaxPoints = 8
	// PairLearn is how long a relation learns that is given as y and x alone.
	PairLearn = 10 * 24 * time.Hour
	// A relation for a kind learns at least this long, since shorter steps would
	// have every site read many times an hour.
	leastKindLearn = 24 * time.Hour
	// A relation starts at most this long ago.
	furthestBack = 5 * 366 * 24 * time.Hour
)

// Relation asks for some points to be watched against others: at one asset of a
// site, at a site as a whole, or at every asset of a kind.
type Relation struct {
	ID    int64  `json:"id"`
	Site  string `json:"site"`
	Asset string `json:"asset"`
	Kind  string `json:"kind"`

	Watch []string `json:"watch" doc:"The readings. {asset} stands for the asset's name"`
	Given []string `json:"given" doc:"The operating conditions"`
	Y     string   `json:"y" doc:"The first of watch"`
	X     string   `json:"x" doc:"The first of given, or empty"`

	Direction    detector.Direction `json:"direction" enum:"above,below,both"`
	LearnSeconds int64              `json:"learn_seconds"`
	FalsePerYear float64            `json:"false_per_year"`
	From         wire.Moment        `json:"from" doc:"Where it starts in the stored readings; null for 60 days back, or twice the time to learn"`

	Priority wire.Priority `json:"priority"`
	Author   string        `json:"author"`
	Created  wire.Moment   `json:"created" nullable:"false"`
}

// Invalid says what is wrong with a relation, in words for its author.
type Invalid string

func (e Invalid) Error() string { return string(e) }

// Invalidf makes an Invalid.
func Invalidf(format string, args ...any) error { return Invalid(fmt.Sprintf(format, args...)) }

// Settings are those of the relation's detectors.
func (r Relation) Settings() detector.Settings {
	return detector.Settings{Learn: time.Duration(r.LearnSeconds) * time.Second, Direction: r.Direction, FalsePerYear: r.FalsePerYear}
}

// WithPoints sets the points, in both of their spellings.
func (r Relation) WithPoints(watch, given []string) Relation {
	r.Watch, r.Given, r.Y, r.X = append([]string{}, watch...), append([]string{}, given...), "", ""
	if len(watch) > 0 {
		r.Y = watch[0]
	}
	if len(given) > 0 {
		r.X = given[0]
	}
	return r
}

// Complete fills in the defaults of a new relation, and says what is wrong with it.
func (r Relation) Complete(now int64) (Relation, error) {
	settings := r.Settings()
	switch {
	case (r.Kind == "") == (r.Site == "") || r.Site == "" && r.Asset != "":
		return r, Invalid(`give "site" and "asset" for one asset, "site" alone for a site, or "kind" for every asset of a kind`)
	case len(r.Watch)+len(r.Given) > 0 && r.Y+r.X != "":
		return r, Invalid(`give "watch" and "given", or "y" and "x", but not both`)
	case len(r.Watch)+len(r.Given) > 0:
		r = r.WithPoints(r.Watch, r.Given)
	case r.Y == "" || r.X == "" || r.Y == r.X:
		return r, Invalid(`"y" and "x" must name two different points; or list the readings in "watch"`)
	default:
		r, settings.Learn = r.WithPoints([]string{r.Y}, []string{r.X}), cmp.Or(settings.Learn, PairLearn)
	}
	settings = settings.WithDefaults()
	r.Direction, r.LearnSeconds, r.FalsePerYear = settings.Direction, int64(settings.Learn/time.Second), settings.FalsePerYear
	r.Priority, r.Created = cmp.Or(r.Priority, wire.Medium), wire.Moment(now)
	return r, r.check(now)
}

func (r Relation) check(now int64) error {
	points := slices.Concat(r.Watch, r.Given)
	unprintable := func(name string) bool {
		return len(name) > wire.MaxName || strings.ContainsFunc(name, unicode.IsControl)
	}
	switch {
	case len(r.Watch) == 0 || len(r.Watch) > MaxPoints || len(r.Given) > MaxPoints:
		return Invalidf("watch from 1 to %d readings, given at most %d conditions", MaxPoints, MaxPoints)
	case slices.Contains(points, "") || len(slices.Compact(slices.Sorted(slices.Values(points)))) < len(points):
		return Invalid(`name each point once, in "watch" or in "given"`)
	case slices.ContainsFunc(points, unprintable) || unprintable(r.Kind):
		return Invalidf("a point or a kind has up to %d bytes of printable text", wire.MaxName)
	case r.Priority.Rank() < 0:
		return Invalidf("the priority %.40q is not low, medium or high", r.Priority)
	case r.Kind != "" && r.Settings().Learn < leastKindLearn:
		return Invalid("a watch on a kind of asset learns for a day or more")
	case r.From != 0 && (int64(r.From) > now || int64(r.From) < now-furthestBack.Milliseconds()):
		return Invalid(`"from" must be within the last five years`)
	}
	if err := r.Settings().Check(len(r.Watch), len(r.Given)); err != nil {
		return Invalid(err.Error())
	}
	return nil
}
