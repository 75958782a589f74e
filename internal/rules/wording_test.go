package rules

import (
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func TestAnAlarmOnACodeSaysWhichState(t *testing.T) {
	e := New(parse(t, `site: s
buses: [{tcp: h, devices: [{name: d, points: [{name: fault, holding: 9, label: Drive fault, states: {0: None, 2: Dry run}}]}]}]
alarms: [{name: any, when: d.fault != 0}, {name: worded, when: d.fault == 2, raised: Check the well}]`), nil)
	var texts []string
	for i, code := range []float64{2, 0, 7} {
		at := Instant{time.Unix(1_800_000_000+int64(i), 0), time.Duration(i) * time.Second}
		for _, r := range e.Scan(at, &wire.Scan{Layout: wire.NewLayout([]string{"d.fault"}), Values: []reading.Value{{V: code}}}).Records {
			texts = append(texts, r.Alarm.Text)
		}
	}
	if want := []string{"Drive fault: Dry run", "Check the well", "Drive fault: None", "worded restored", "Drive fault: 7"}; !slices.Equal(texts, want) {
		t.Errorf("the texts are %q, want %q", texts, want)
	}
}
