package regmap

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/site"
)

func TestASignalListBecomesAStationsProfile(t *testing.T) {
	const list = `Signal list, Nellore
Bay;Signal name;Common address;IOA;Type ID;Unit;Multiplier;Command IOA
F1;Breaker;7;100;M_DP_TB_1;;;5100
F2;Breaker;7;0x65;31;;;
F1;Trip;7;70000;Single point;;;
F1;Current;7;200;TI 35;A;0,1;
F1;Energy;7;300;Integrated totals;kWh;1;
F1;Tap;7;400;Analog;;1;
F1;Open or close;7;5100;Double command;;;
F1;Spare;7;500;SP;;;
F1;Again;7;200;SPI;;;
F1;In octets;7;1.2.3;SP;;;
`
	for _, addresses := range []string{"", "ioa", "wire"} {
		res, err := Import([]byte(list), Options{Addresses: addresses})
		if err != nil {
			t.Fatal(err)
		}
		cfg, err := site.Parse([]byte("site: a\nbuses: [{iec104: localhost, devices: [{name: d, profile: p.yaml}]}]"),
			site.Source{Profiles: map[string][]byte{"p.yaml": res.Profile("", true)}})
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, p := range cfg.Buses[0].Devices[0].Points {
			o := p.Object()
			got = append(got, fmt.Sprint(p.Name, " ", o.IOA, " ", o.Type, " ", o.Scale, p.Unit, " ", cmp.Or(o.Command, &site.Command{}).IOA))
		}
		want := []string{"f1_breaker 100 double 1 5100", "f2_breaker 101 double 1 0", "trip 70000 single 1 0",
			"current 200 scaled 0.1A 0", "energy 300 counter 1kWh 0", "tap 400  1 0"}
		if !slices.Equal(got, want) || len(res.Unused) != 4 {
			t.Errorf("got  %q\nwant %q\nunused: %v", got, want, res.Unused)
		}
	}
	if _, err := Import([]byte(list+"F3;Trip;8;100;SP;;;\n"), Options{}); err == nil || !strings.Contains(err.Error(), "several common addresses") {
		t.Errorf("two stations in one list gave %v", err)
	}
	if res, err := Import([]byte("IOA,Register,Name\n9,5,Trip\n"), Options{Addresses: "wire"}); err != nil || res.Points[0].Address != 5 {
		t.Errorf("%+v, %v", res, err)
	}
	if res, err := Import([]byte("Address,Name\n5,Trip\n"), Options{Addresses: "ioa"}); err != nil || res.Points[0].Table != ioa {
		t.Errorf("%+v, %v", res, err)
	}
}

func TestSignalsGetLabelsAndNamedStates(t *testing.T) {
	for list, want := range map[string]string{
		"Bay,Name,CA,IOA,Type,States\nF1,Breaker,7,1,DP,0=Travel; 1=Open; 2=Closed; 3=Faulty\nF2,Breaker,7,2,DP,01=Open; 10=Closed\n" +
			"F2,Trip,7,3,SP,0=Reset; 1=Operated\nF2,Trip,7,4,SP,Reset/Operated\nF2,Earth,7,5,,1=Open; 2=Closed\nTotal,,35,,,\n": "F1 Breaker map[0:Open 1:Closed], " +
			"F2 Breaker map[0:Open 1:Closed], 3 F2 Trip map[0:Reset 1:Operated], 4 F2 Trip map[], Earth map[], 2 notes",
		"IOA,Description,Type,State 0,State 1,State 2\n1,CB,DP,Travel,Open,Closed\n2,Isolator,DP,Open,Closed,\n3,Gas,SP,Normal,Low,\n": "CB map[0:Open 1:Closed], " +
			"Isolator map[0:Open 1:Closed], Gas map[0:Normal 1:Low], 0 notes",
		"IOA,Name,Type,ON text,OFF text\n1,CB,DP,Closed,Open\n2,Load,13,,\n": "CB map[0:Open 1:Closed], Load map[], 0 notes",
		"IOA,Name,Type,Remarks\n1,Mode,step,\"1: Local, 2: Remote\"\n":       "Mode map[1:Local 2:Remote], 0 notes",
	} {
		res, err := Import([]byte(list), Options{})
		if err != nil {
			t.Fatal(err)
		}
		var got string
		for _, p := range res.Points {
			got += fmt.Sprint(p.Label, " ", p.States, ", ")
		}
		if got += fmt.Sprint(len(res.Notes), " notes"); got != want {
			t.Errorf("got  %s\nwant %s\n%v", got, want, res.Notes)
		}
	}
}
