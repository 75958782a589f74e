package site

import (
	"fmt"
	"testing"
)

func TestAPointIsDescribedAsTheOneAssetsThatReadsItsDevice(t *testing.T) {
	const text = `
site: a
buses:
  - name: line
    tcp: 127.0.0.1:502
    devices:
      - {name: east, id: 1, points: [{name: hz, holding: 0}, {name: amps, holding: 1}]}
      - {name: west, id: 2, points: [{name: hz, holding: 0}, {name: amps, holding: 1}]}
      - {name: io, id: 3, points: [{name: dry1, discrete: 0}, {name: dry2, discrete: 1}, {name: door, discrete: 2}]}
assets:
  - {name: well1, forced_outage: io.dry1, in_service: east.hz > 5}
  - {name: well2, forced_outage: io.dry2, in_service: west.hz > 5}
`
	cfg, err := Parse([]byte(text), Source{})
	if err != nil {
		t.Fatal(err)
	}
	got := ""
	for _, p := range cfg.Describe().Points {
		got += fmt.Sprintf("%s:%s ", p.Name, p.Asset)
	}
	if want := "east.hz:well1 east.amps:well1 west.hz:well2 west.amps:well2 io.dry1:well1 io.dry2:well2 io.door: "; got != want {
		t.Errorf("%s, want %s", got, want)
	}
}
