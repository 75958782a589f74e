package livemodel

import "github.com/forewarn-ews/forewarn/internal/reliability/model"

// phased sends the mission off now, without the units that are out.
func (b *binder) phased() {
	units := b.units
	for _, sub := range b.block.Leaf.Phased.Subsystems {
		own := units[:unitsOf(sub)]
		units = units[len(own):]
		b.fitSubsystem(sub, own)
		failed, need := 0, 1
		for _, u := range own {
			if u.out() {
				failed++
			}
		}
		for i := range sub.Standby {
			sub.Standby[i].Units -= failed
			need = max(need, sub.Standby[i].Need)
		}
		for i := range sub.LoadSharing {
			s := &sub.LoadSharing[i]
			s.Units, s.Factors, s.Switch = s.Units-failed, s.Factors[min(failed, len(s.Factors)):], s.Switch[min(failed, len(s.Switch)):]
			need = max(need, s.Need)
		}
		if len(own)-failed < need {
			b.change.Out, b.shown.Condition = true, down
		} else if failed > 0 && b.shown.Condition == up {
			b.shown.Condition = reduced
		}
	}
}

// fitSubsystem scales a subsystem's rates so that, over a whole mission with
// every unit good, its units fail as often as they have. The history does not
// show phases, so their rates keep the file's ratios.
func (b *binder) fitSubsystem(sub model.Subsystem, units []Unit) {
	own := *b
	own.units = units
	if !own.fits(failureOf) {
		return
	}
	var failures, hours float64
	for i, duration := range b.block.Leaf.Phased.Durations {
		hours += duration
		if sub.Standby != nil {
			s := sub.Standby[i]
			failures += duration * (float64(s.Need)*s.Life.Rate + float64(s.Units-s.Need)*s.Dormant)
		} else {
			s := sub.LoadSharing[i]
			failures += duration * float64(s.Units) * s.Factors[0] * s.Life.Rate
		}
	}
	if failures == 0 {
		return
	}
	speed := own.sum(failureOf) * hours / failures
	for i := range sub.Standby {
		sub.Standby[i].Life.Rate *= speed
		sub.Standby[i].Dormant *= speed
	}
	for i := range sub.LoadSharing {
		sub.LoadSharing[i].Life.Rate *= speed
	}
	b.shown.Life = fromFit
}
