package detector

// These were chosen on part of the public recordings, and are the same for every
// machine. docs/measurements.md has the results on the part that was kept back.
const (
	// A deviation is averaged over each of these numbers of frames. The quick
	// average finds a gross fault soon, and the slow one a small fault that lasts.
	quickSpan  = 4.0
	middleSpan = 16.0
	slowSpan   = 96.0

	// Real errors have longer tails than normal ones, most of all in short
	// averages. These widen each limit, or narrow it.
	quickTail  = 1.75
	middleTail = 1.0
	slowTail   = 0.9

	// One frame pulls an average by at most this many times the usual error, so
	// that a few wild values raise nothing.
	quickPull  = 3.5
	steadyPull = 1.6
	// The usual error counts as at least this share of the quick limit.
	leastPull = 0.39
	// An average stops at this many times its limit, so that it is soon back once
	// a large fault is over.
	ceiling = 1.3

	// A warning needs the quick average to be at least this share of the limit that
	// was passed. It ends when the quick one has been within clearShare of the limit
	// for calmFrames.
	confirmShare = 0.54
	clearShare   = 0.55
	calmFrames   = 4.0

	// It also ends when the quick average is back to aftermathShare of its peak, if
	// that is within mostAftermath of the middle limit. The limits are then wider for
	// about aftermathDelays times the delay of learning.
	aftermathShare  = 0.35
	mostAftermath   = 1.5
	aftermathDelays = 1.0

	// A limit that rests on few frames is wider by this times span / frames.
	newness = 3.2
	// The limits of a reading that wanders are doubled if it has been seen to
	// wander off and back only this often, and widened to at most mostDoubt.
	// That fades faster once they rest on more than seasoned frames.
	seasoned   = 800.0
	wanderings = 30.0
	mostDoubt  = 6.0

	// However well a reading is foretold, a change far smaller than its everyday
	// range is seldom a fault. A limit under leastChange of that range, and under
	// leastErrors times a frame's error, is drawn leastWeight of the way up to it.
	leastChange = 0.5
	leastErrors = 4.0
	leastWeight = 0.7

	// What has been learnt counts for half after this many times Settings.Learn.
	learnsToHalve = 4.0
	// The gain of a proportional reading, such as a solar array's, moves with the
	// seasons, and is forgotten this many times as fast.
	gainForgetting = 3.0
	// The scatter needs more history than the normal, and is forgotten more slowly.
	scatterForgetting = 0.6
	// The frames of a warning count this much towards the scatter, so that
	// warnings that come and go widen the limits.
	warnedWeight = 0.3

	// ridge is how many frames' worth of belief there is that a term has no effect,
	// for a reading whose errors are at least noisyShare of its range.
	ridge      = 4.0
	noisyShare = 0.2
	// Squares are scaled down, so that the ridge holds them back more.
	squareScale = 0.6
	// An error is learnt from up to this many times its usual size, and under
	// unfamiliar conditions up to mostNovel of the reading's range more.
	largestError = 7.5
	mostNovel    = 2.0

	// For each unit of leverage above 1, the square of a deviation shrinks by
	// noveltyShrink and its weight by noveltyWeight.
	noveltyShrink = 0.1
	noveltyWeight = 0.08
	// sizeTrust is how far the learnt size of errors under given conditions is believed.
	sizeTrust = 1.0

	// The error that is left after the regression is averaged over biasSpan frames,
	// and at most mostCarried of it is expected to last.
	biasSpan    = 156.0
	mostCarried = 0.75

	// The normal may follow a slow change for this many times its narrowest limit,
	// and further if the reading wanders anyway. The rest counts as a deviation.
	mostCreep = 1.5

	// What a machine did in a gap is unknown, so the lags pass over all of it but
	// this many steps.
	longestGap = 6.0
	// The time constant, in steps, of a condition's slow mean, which tells the season.
	seasonLag = 48.0
)
