package rules

import (
	"strings"
	"testing"
	"time"
)

func TestSilentForRidesOutADrop(t *testing.T) {
	r := newRig(t, "")
	r.cfg.Buses[0].Devices[0].SilentFor = time.Minute
	r.restart()
	drop := strings.Repeat("- - -; ", 10)
	r.play("0 0 0; " + drop + "0 0 0; skip 55s; " + drop + "skip 49s; - - -; - - - > +d.communication; 0 0 0 > -d.communication")
}

func TestTheAlarmTellsRefusalFromSilence(t *testing.T) {
	for scan, want := range map[string]string{"! ! !": "d refuses every read", "- - -": "No reply from d"} {
		r := newRig(t, "")
		r.play(scan + ";" + scan)
		if got := r.do(scan); len(got) != 1 || got[0].Alarm.Text != want {
			t.Errorf("%s gave %s", scan, show(got))
		}
	}
}
