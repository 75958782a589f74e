package rules

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// plant polls every device of a site each second. Its outputs obey.
type plant struct {
	*rig
	values map[string]float64
}

func newPlant(t *testing.T, cfg *site.Config) *plant {
	p := &plant{&rig{TB: t, cfg: cfg, now: Instant{Wall: noon.Add(-6 * time.Hour)}, saved: map[string][]byte{}}, map[string]float64{}}
	p.restart()
	return p
}

// run takes "DURATION point=value point~target ... > events", where ~ is a ramp.
func (p *plant) run(line string) {
	p.Helper()
	step, want, _ := strings.Cut(line, ">")
	words := strings.Fields(step)
	length, _ := time.ParseDuration(words[0])
	slopes := map[string]float64{}
	for _, w := range words[1:] {
		cut := strings.IndexAny(w, "=~")
		name := w[:cut]
		v, err := strconv.ParseFloat(w[cut+1:], 64)
		if dev, _ := p.cfg.Point(name); dev == nil || err != nil {
			p.Fatalf("bad step %s", w)
		}
		if w[cut] == '~' {
			slopes[name] = (v - p.values[name]) / length.Seconds()
		} else {
			p.values[name] = v
		}
	}
	var events []string
	for range length / time.Second {
		for name, slope := range slopes {
			p.values[name] += slope
		}
		events = append(events, p.poll()...)
	}
	if !slices.Equal(events, strings.Fields(want)) {
		p.Fatalf("%s\ngave %s", line, events)
	}
}

func (p *plant) poll() (events []string) {
	p.pass(time.Second)
	for dev := range p.cfg.Devices() {
		scan := &wire.Scan{Layout: wire.NewLayout(dev.PointNames())}
		for _, name := range scan.Layout.Points {
			scan.Values = append(scan.Values, reading.Of(p.values[name]))
		}
		out := p.Scan(p.now, scan)
		events = append(events, strings.Fields(show(out.Records))...)
		for _, s := range out.Switches {
			o := p.cfg.Output(s.Output)
			p.values[o.Point] = o.Value(s.On)
			events = append(events, fmt.Sprint(s.Output, "=", s.On))
		}
	}
	return events
}

func TestExampleSites(t *testing.T) {
	for name, story := range map[string][]string{
		"substation": {
			"20m t1.oil=55 t1.load=200 t1.station_dc=112 > in_service",
			"30m t1.oil~95 t1.load~420 > +oil_rising fan=true +oil.high",
			"1s bay.buchholz=1 bay.breaker_open=1 > forced_outage",
			"5s t1.load=0 > +port2 +port3 siren=true",
			"70m t1.oil~50 > -oil_rising -oil.high fan=false",
			"1m bay.earthed=1 bay.buchholz=0 > maintenance_outage siren=false -port2",
			"1m bay.earthed=0 bay.breaker_open=0 t1.load=180 > in_service -port3",
			"1h > +load_frozen",
		},
		"solar-pump": {
			"1m drive.dc_voltage=600 > reserve",
			"10s drive.run=1 drive.frequency~45 > start:true in_service",
			"1m drive.dc_voltage=150 drive.frequency=0 drive.run=0 > reserve +undervoltage",
			"1m drive.dc_voltage=600 drive.run=1 > -undervoltage start:false forced_outage",
			"1m drive.service_switch=1 drive.breaker=1 drive.run=0 > +port2 maintenance_outage",
			"1m drive.service_switch=0 drive.breaker=0 > -port2 reserve",
		},
		"railway-power-hut": {
			"1m volts.mains=230 volts.signal_ac=110 volts.track_ac=110 volts.battery=122 volts.points_dc=115 " +
				"volts.relay_dc=25 volts.axle_dc=25 volts.block_dc=12.5 > in_service reserve in_service",
			"1m di.mains_fail=1 di.rectifier1=1 di.surge_mains=1 volts.mains=0 > +port1 +port5 +port16",
			"30m volts.battery~103 > +battery.low",
			"1m di.inverter1=1 > forced_outage in_service +port9",
			"1m di.inverter2=1 volts.signal_ac=0 > forced_outage forced_outage +port10 +both_inverters +signal_ac.low",
			"1m di.mains_fail=0 di.rectifier1=0 di.on_bypass=1 volts.mains=230 volts.signal_ac=110 > -signal_ac.low in_service -port1 -port5 +port11",
			"30m volts.battery~120 > -battery.low",
		},
		"fuel-cell": {
			"35m cell.battery=52 cell.stack_temp=15 cell.tank=60 cell.command=1 > reserve",
			"7m cell.battery~46.5 > run=true",
			"30s cell.current~40 cell.stack_temp~55 > start:true in_service",
			"1h cell.battery~54 cell.tank~28 > +tank.low",
			"2m > run=false",
			"40m cell.current=0 > reserve",
			"30m cell.tank~18 cell.hydrogen~4500 > vent=true +leak +hydrogen.high",
		},
	} {
		t.Run(name, func(t *testing.T) {
			cfg, err := site.LoadWith(site.Source{Path: "../../examples/" + name + "/site.yaml", SecretsOptional: true})
			if err != nil {
				t.Fatal(err)
			}
			p := newPlant(t, cfg)
			for _, line := range story {
				p.run(line)
			}
		})
	}
}

func TestSixtyFourInputsAndSixteenChannels(t *testing.T) {
	sections := map[string]string{}
	for i := range 64 {
		sections["gpio:\n- name: di\n  lines:\n"] += fmt.Sprintf("  - {name: i%d, line: %[1]d}\n", i)
		sections["ports:\n"] += fmt.Sprintf("- {port: %d, point: di.i%[1]d, debounce: 50ms}\n", i)
	}
	for i := range 16 {
		sections["buses:\n- tcp: node\n  devices:\n  - name: ai\n    points:\n"] += fmt.Sprintf("    - {name: a%d, input: %[1]d}\n", i)
		sections["channels:\n"] += fmt.Sprintf("- {name: c%d, point: ai.a%[1]d, low: -5, high: 5, for: 2s}\n", i)
	}
	text := "site: s\n"
	for _, head := range slices.Sorted(maps.Keys(sections)) {
		text += head + sections[head]
	}
	p := newPlant(t, parse(t, text))
	for i := range 64 {
		p.run(fmt.Sprintf("2s di.i%d=1 > +port%[1]d", i))
	}
	for i := range 16 {
		p.run(fmt.Sprintf("3s ai.a%d=-6 > +c%[1]d.low", i))
		p.run(fmt.Sprintf("3s ai.a%d=6 > -c%[1]d.low +c%[1]d.high", i))
	}
	if n := len(p.Present()); n != 80 {
		t.Errorf("%d alarms are active, want 80", n)
	}
}
