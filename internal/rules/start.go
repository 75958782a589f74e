package rules

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// starter follows an asset's start attempts. None of it is saved: a gateway
// that was off cannot know how an attempt went, or when a command was given.
type starter struct {
	command, running *cond.Program // command is nil if starts are not counted
	within           time.Duration
	needs            []int
	watches          string // equal for starters with the same conditions
	attempt
}

type attempt struct {
	wasCommanded, wasRunning cond.Truth // when each was last known
	trying                   bool
	deadline                 time.Duration
}

func newStarter(cfg *site.Asset, in *inputs) starter {
	if cfg.Start == nil {
		return starter{}
	}
	running := cfg.Condition(wire.InService)
	return starter{
		command: in.bind(cfg.Start.When), running: in.bind(running),
		within: cfg.Start.Within, needs: in.pointsOf(cfg.Start.When, running), watches: textOf(cfg.Start.When, running),
	}
}

func (s *starter) forget() { s.attempt = attempt{} }

// step returns True when an attempt succeeds, False when one fails, and
// otherwise Unknown.
func (s *starter) step(now time.Duration, in *inputs) cond.Truth {
	if s.command == nil || !in.polled(s.needs) {
		return cond.Unknown
	}
	commanded, running := s.command.Eval(in.steady), s.running.Eval(in.steady)
	// A slow poll can show the command and its effect together, so what counts
	// is that the asset was not running before.
	if commanded == cond.True && s.wasCommanded == cond.False && (s.wasRunning == cond.False || running == cond.False) {
		s.trying, s.deadline = true, now+s.within
	}
	if commanded != cond.Unknown {
		s.wasCommanded = commanded
	}
	if running != cond.Unknown {
		s.wasRunning = running
	}
	switch {
	case !s.trying:
	case running == cond.True:
		s.trying = false
		return cond.True
	case commanded != cond.True, running == cond.Unknown && now >= s.deadline:
		s.trying = false // withdrawn, or out of sight
	case s.failed(in):
		s.trying = false
		return cond.False
	}
	return cond.Unknown
}

// failed needs good readings taken once the time is up: an older one does not
// show that the asset was still standing.
func (s *starter) failed(in *inputs) bool {
	return in.readSince(s.needs, s.deadline) &&
		s.command.Eval(in.fresh) == cond.True && s.running.Eval(in.fresh) == cond.False
}
