package commission

import (
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func TestCheckShowsInputsAndOutputs(t *testing.T) {
	cfg, err := Load("../../../examples/substation/site.yaml")
	must(t, err)
	var out strings.Builder
	must(t, Check(&out, cfg))
	wantText(t, out.String(), "GPIO bay: /dev/gpiochip0", "GPIO23 input active low pull_up bay.earthed", "24 output active high",
		"everything each 15m", "oil 0.5 degC, load 2%", "station_dc t1.station_dc normal from 99 up to 126, hysteresis 2",
		"oil.high medium when t1.oil > 90 for 30s; clear t1.oil <= 85", "fan t1.fan on 1, off 0 when t1.oil > 70")
}

func TestReadShowsOutputsAndAMissingChip(t *testing.T) {
	peer := testpeer.StartPymodbus(t, "tcp")
	peer.Set(1, "holding", 0, 2, 7)
	cfg, err := site.Parse([]byte(`site: s
buses: [{tcp: "`+peer.Addr+`", devices: [{name: d, timeout: 20s, points: [{name: a, holding: 0}, {name: b, holding: 1}]}]}]
gpio: [{name: io, chip: /dev/no-such-chip, lines: [{name: door, line: 4}]}]
outputs: [{name: run, point: d.a, on: 2, off: 1}, {name: odd, point: d.b}]`), site.Source{})
	must(t, err)
	wantText(t, report(t, cfg, WriteTable), "run on d.a", "odd unknown d.b", "io.door - - no_reply gpio 4", "io.door: GPIO chip /dev/no-such-chip")
	wantText(t, report(t, cfg, WriteJSON), `"d.b": 7, "io.door": null`)
	wantText(t, report(t, cfg, WriteRaw), "d.b holding 1 uint16 0007")
}
