package rules

import (
	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// AlarmValue is 1 while an alarm is active and else 0. It is bad while the
// readings cannot tell whether it should change, and absent before the first.
func (e *Engine) AlarmValue(name string) reading.Value {
	a := e.alarmsByName[name]
	switch {
	case a == nil:
		return reading.Value{Quality: reading.Bad}
	case a.silence || a.change(a.active, e.in.steady) != cond.Unknown:
		return reading.Bit(a.active)
	case e.in.polled(a.needs):
		return reading.Value{Quality: reading.Bad}
	}
	return reading.Value{Quality: reading.Absent}
}

// AssetState is empty until the asset's points have been polled.
func (e *Engine) AssetState(name string) wire.AssetState {
	for _, a := range e.assets {
		if a.name == name && e.in.polled(a.needs) {
			return a.state
		}
	}
	return ""
}
