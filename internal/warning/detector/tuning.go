package detector

// These were chosen on simulated pumps and on public recordings, and are the same
// for every machine. docs/measurements.md says which recordings were kept back.

// The averages.
const (
	// A deviation is averaged over each of these numbers of frames. The quick
	// average finds a sudden fault soon, and the slow one a small fault that lasts.
	quickSpan  = 2.0
	middleSpan = 22.0
	slowSpan   = 80.0
	// The quick average is judged against one over baseSpan frames that ended baseLag frames ago.
	baseLag  = 22.0
	baseSpan = 36.0
	// It takes a frame in full if that frame's precision is at least one over this.
	fullTrust = 1.8

	// One frame pulls an average by at most this many times the usual error, so
	// that a few wild values raise nothing. The usual error counts as at least
	// leastPull of the quick limit.
	quickPull  = 2.4
	steadyPull = 1.3
	leastPull  = 0.22
	// An average stops at this many times its limit, so that it is soon back once
	// a large fault is over.
	quickCeiling = 2.5
	ceiling      = 1.3
)

// The limits.
const (
	// Real errors are not normal. These widen each limit, or narrow it.
	quickTail  = 1.05
	middleTail = 0.85
	slowTail   = 1.0
	// What moves a wandering reading comes in spells, so its middle limit is wider by this share.
	wanderTail = 0.75
	// Where the conditions foretell a reading to within closeShare of its range, what
	// is left is its sensor's noise. From looseShare on it is the machine's, which has
	// longer tails, and looseTail is added to quickTail.
	closeShare = 0.11
	looseShare = 0.15
	looseTail  = 0.6

	// A limit that rests on few frames is wider by this times span / frames.
	newness = 2.5
	// The limits of a reading that wanders are doubled if it has been seen to wander
	// off and back only this often, and widened to at most mostDoubt. That fades
	// faster past seasoned frames, and the quick limit takes it to the power of quickDoubt,
	// with up to looseDoubt more for a reading that is foretold loosely.
	wanderings = 25.0
	mostDoubt  = 6.0
	seasoned   = 800.0
	quickDoubt = 0.25
	looseDoubt = 0.45

	// However well a reading is foretold, a change far smaller than its everyday
	// range is seldom a fault. A limit under leastChange of that range, and under
	// leastErrors times a frame's error (twice that if it is foretold loosely), is
	// drawn leastWeight of the way up to it.
	leastChange = 0.45
	leastErrors = 2.5
	leastWeight = 0.7
)

// Raising and ending a warning.
const (
	// A warning needs the quick average to be at least this share of the limit that
	// was passed. One by the quick average needs two frames at secondShare of its limit.
	confirmShare = 0.55
	secondShare  = 0.6
	// It ends when the quick average has been within clearShare of the limit for
	// calmFrames, and up to closeCalm more for a reading that is foretold closely.
	clearShare = 0.4
	calmFrames = 4.0
	closeCalm  = 1.0

	// It also ends when the quick average is back to aftermathShare of its peak, if
	// that is within mostAftermath of the middle limit. Each limit is then at least
	// so many times that, which fades over aftermathDelays times the delay of learning.
	aftermathShare  = 0.3
	mostAftermath   = 1.5
	quickAftermath  = 5.0
	middleAftermath = 1.75
	slowAftermath   = 4.0
	aftermathDelays = 1.8
)

// Repairs.
const (
	// A fault was showing before an outage if the quick average was at this share of
	// its limit. The outage cured nothing if over uncuredShare of the fault still shows.
	suspectShare = 0.35
	uncuredShare = 0.45
	// A level this share of the narrowest limit from the old one is taken as an offset,
	// and from newLevel on the normal is moved to it.
	smallLevel = 0.5
	newLevel   = 0.9
)

// Learning.
const (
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
	squareScale = 0.8
	// An error is learnt from up to this many times its usual size, and under
	// unfamiliar conditions up to mostNovel of the reading's range more.
	largestError = 7.5
	mostNovel    = 2.0
	// For each unit of leverage above 1, the square of a deviation shrinks by
	// noveltyShrink and its weight by noveltyWeight.
	noveltyShrink = 0.11
	noveltyWeight = 0.09

	// The error that is left after the regression is averaged over biasSpan frames,
	// and at most mostCarried of it is expected to last.
	biasSpan    = 168.0
	mostCarried = 0.75
	// The normal may follow a slow change for this many times its narrowest limit,
	// and further if the reading wanders anyway. The rest counts as a deviation.
	mostCreep = 1.6

	// What a machine did in a gap is unknown, so the lags pass over all of it but
	// this many steps.
	longestGap = 6.0
	// The time constant, in steps, of a condition's slow mean, which tells the season.
	seasonLag = 48.0
)
