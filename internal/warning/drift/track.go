package drift

import (
	"math"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/warning/detector"
)

// A track keeps this many of each reading's newest frames, and of the warnings that have ended.
const (
	maxFrames = 480
	maxPast   = 50
)

// Track is a relation's detector at one asset, with the recent past that its charts show.
type Track struct {
	*detector.Detector
	Labels detector.Labels
	Frames [][]Frame       // of each reading, oldest first
	Past   []Warning       // oldest first
	Raised int64           // when the warning that stands was; 0 if none does
	Text   string          // of that warning, as it was raised
	Ending detector.Change // what last happened to a warning
	// FirstJudged is the start of the first frame after learning; 0 until then.
	FirstJudged int64
}

// Frame is one reading in one step. It is stored as it stands.
type Frame struct {
	Start                  int64
	X                      float32 // the first condition
	Actual                 float32
	Expected, Margin       float32 // NaN if it was not judged
	Score                  float32
	Drifting, AfterARepair bool
}

// Warning is a time in which any of a track's readings was warned of.
type Warning struct {
	Raised, Ended int64
	Text          string
}

// NewTrack takes no notice of the time before begins.
func NewTrack(s detector.Settings, labels detector.Labels, begins int64) *Track {
	return &Track{Detector: detector.New(s, len(labels.Readings), len(labels.Conditions), begins), Labels: labels, Frames: make([][]Frame, len(labels.Readings))}
}

// Advance feeds the detector, and gives the warnings that have ended. Their texts tell the time in zone.
func (t *Track) Advance(in detector.Input, zone *time.Location) (ended []Warning) {
	t.Feed(in, func(f *detector.Frame) {
		for i, j := range f.Readings {
			t.keep(f, i)
			if t.FirstJudged == 0 && !math.IsNaN(j.Expected) {
				t.FirstJudged = f.Start
			}
			if j.Change == detector.Raised && t.Raised == 0 {
				t.Raised, t.Text = f.End, t.Labels.Explain(j.Finding, zone)
			}
			if j.Change != detector.None {
				t.Ending = j.Change
			}
		}
		if t.Raised != 0 && !f.Warning {
			ended = append(ended, Warning{t.Raised, f.End, t.Text})
			t.Raised, t.Text = 0, ""
		}
	})
	t.Past = newest(append(t.Past, ended...), maxPast)
	for i, frames := range t.Frames {
		t.Frames[i] = newest(frames, maxFrames)
	}
	return ended
}

func newest[T any](all []T, count int) []T { return slices.Delete(all, 0, max(len(all)-count, 0)) }

func (t *Track) keep(f *detector.Frame, reading int) {
	j, x, frames := f.Readings[reading], 0.0, t.Frames[reading]
	if len(f.Conditions) > 0 {
		x = f.Conditions[0]
	}
	if math.IsNaN(j.Actual) || math.IsNaN(x) {
		return
	}
	if len(frames) == 2*maxFrames {
		frames = newest(frames, maxFrames)
	}
	for i := len(frames) - 1; j.Change == detector.Raised && i >= 0 && frames[i].Start >= j.Finding.Since; i-- {
		frames[i].Drifting = true
	}
	t.Frames[reading] = append(frames, Frame{f.Start, float32(x), float32(j.Actual), float32(j.Expected), float32(j.Margin), float32(j.Score), j.Warning, f.Repaired})
}
