package cloud_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// in is a time from now, as a record gives it.
func in(d time.Duration) string { return time.Now().Add(d).UTC().Format(time.RFC3339Nano) }

// shown words how a site stands: its gateway's alarms, its assets' states, and drive.frequency.
func (r *rig) shown(site string) string {
	var view struct {
		Alarms []struct{ Name, Source, State string }
		Assets []struct{ State string }
		Values map[string]struct{ V float64 }
	}
	r.Get("/sites/"+site, &view)
	var words []string
	for _, a := range view.Alarms {
		if a.Source == "gateway" {
			words = append(words, a.Name+":"+a.State)
		}
	}
	slices.Sort(words)
	for _, a := range view.Assets {
		words = append(words, a.State)
	}
	if v, ok := view.Values["drive.frequency"]; ok {
		words = append(words, fmt.Sprint(v.V))
	}
	return strings.Join(words, " ")
}

func (r *rig) shows(site, want string) {
	r.T.Helper()
	if got := r.shown(site); got != want {
		r.T.Errorf("%s shows %q, want %q", site, got, want)
	}
}

func (r *rig) hours(site, state string) float64 {
	return r.Figures("/sites/" + site + "/assets/pump1/indices?from=2001-01-01&to=2100-01-01").Hours[state]
}

var (
	tripped = alarm("trip", true) + ", " + state("forced_outage") + ", " + value(0)
	running = alarm("trip", false) + ", " + state("in_service") + ", " + value(50)
)

func TestRecordOrderDecidesThePresent(t *testing.T) {
	r := start(t)
	const day = 24 * time.Hour
	for i, clock := range []struct{ before, after time.Duration }{
		{4 * time.Minute, 0}, {9 * time.Minute, 0}, {5 * time.Hour, 0}, {0, -4 * time.Minute}, {0, -time.Hour}, {0, -6 * time.Hour}, {0, -2800 * day},
	} {
		for _, restarts := range []bool{true, false} {
			site := fmt.Sprintf("s%d-%t", i, restarts)
			d := r.site(site)
			d.Store("a", 2, record(1, in(clock.before), tripped), record(2, in(clock.before), running))
			stream, seq := "a", 3
			if restarts {
				stream, seq = "b", 1
			}
			d.Store(stream, seq, record(seq, in(clock.after), tripped))
			r.shows(site, "trip:unacknowledged forced_outage 0")
			d.Store(stream, seq+1, record(seq+1, in(clock.after), running))
			r.shows(site, "in_service 50")
			if out := r.hours(site, "forced_outage"); out > 0.01 {
				t.Errorf("%s, with the clock %v: %.2f hours of outage", site, clock, out)
			}
		}
	}
}

func TestHistoryAndAnOldStreamsTailLeaveThePresentAlone(t *testing.T) {
	r := start(t)
	d := r.site("se2")
	d.Store("old", 1, record(1, in(-48*time.Hour), running))
	time.Sleep(2 * time.Millisecond) // streams are ordered to the millisecond
	d.Store("new", 1, record(1, in(0), tripped))
	d.Store("old", 2, record(2, in(-time.Minute), running))
	r.shows("se2", "trip:unacknowledged forced_outage 0")
	d.Store("log", 2, record(1, in(-30*time.Hour), tripped), record(2, in(-28*time.Hour), running))
	r.shows("se2", "trip:unacknowledged forced_outage 0")
	if out := r.hours("se2", "forced_outage"); out < 1.99 || out > 2.01 {
		t.Errorf("%.2f hours of outage, want 2", out)
	}
}

func TestAStateDatedAbsurdlyBooksNoHours(t *testing.T) {
	r := start(t)
	const longAgo = "2019-02-16T10:00:00Z"
	later, first := r.site("later"), r.site("first")
	later.Store("a", 2, record(1, in(-48*time.Hour), running), record(2, in(-2*time.Hour), value(50)))
	later.Store("a", 3, record(3, longAgo, state("forced_outage")))
	first.Store("a", 1, record(1, longAgo, state("forced_outage")))
	r.restart()
	for site, seq := range map[string]int{"later": 4, "first": 2} {
		var login struct{ Password string }
		r.Call("POST", "/sites/"+site+"/password", "", &login)
		d := cloudtest.Connect(t, cloudtest.Login(r.MQTTURL(), site, login.Password))
		d.Store("a", seq+1, record(seq, in(-time.Hour), value(0)), record(seq+1, in(0), value(0)))
		r.shows(site, "forced_outage 0")
		if out := r.hours(site, "forced_outage"); out < 0.99 || out > 1.01 {
			t.Errorf("%s: %.2f hours of outage, want the one since its clock was right", site, out)
		}
	}
}

func TestHistoryFromBeforeTheFirstRecordJoinsUp(t *testing.T) {
	r := start(t)
	d := r.site("se2")
	ago := func(days time.Duration) string { return in(-days * 24 * time.Hour) }
	d.Store("a", 1, record(1, ago(0), state("reserve")))
	d.Store("log", 3, record(1, ago(60), state("forced_outage")), record(2, ago(50), state("in_service")), record(3, ago(30), value(1)))
	if out, in := r.hours("se2", "forced_outage"), r.hours("se2", "in_service"); int(out+0.5) != 240 || int(in+0.5) != 480 {
		t.Errorf("part way: %.1f hours out and %.1f in service", out, in)
	}
	d.Store("log", 4, record(4, ago(2), value(1)))
	if in := r.hours("se2", "in_service"); int(in+0.5) != 1200 {
		t.Errorf("%.1f hours in service, want 1200", in)
	}
}

func TestABadFieldLosesNoAlarm(t *testing.T) {
	r := start(t)
	r.site("se2").Store("a", 3, record(1, in(0), `"alarm": {"name": "one", "active": true, "priority": 1}`),
		record(2, in(0), alarm("two", true)+`, "values": {"v": "ERR", "drive.frequency": 7}`), record(3, "yesterday", alarm("three", true)))
	r.shows("se2", "one:unacknowledged three:unacknowledged two:unacknowledged 7")
	if rejected := r.Events("type=rejected"); len(rejected) != 2 || !strings.Contains(rejected[0].Text, "in part") {
		t.Errorf("%+v", rejected)
	}
}

func TestNewPointsShowAfterThousandsOfOldOnes(t *testing.T) {
	r := start(t)
	d := r.site("se2")
	for seq := 1; seq <= 2; seq++ {
		values := make([]string, 3000)
		for i := range values {
			values[i] = fmt.Sprintf(`"p%d.%d": 1`, seq, i)
		}
		d.Store("a", seq, record(seq, in(0), `"values": {`+strings.Join(values, ",")+`}`))
	}
	d.Store("a", 3, record(3, in(0), value(42)))
	r.shows("se2", "42")
	if got := r.Series("se2", "drive.frequency"); len(got) != 1 {
		t.Errorf("stored %v", got)
	}
}

func TestWhatASiteSaysStandsMendsTheCloud(t *testing.T) {
	r := start(t)
	d := r.site("se2")
	d.Store("a", 4, record(1, in(-time.Hour), alarm("ended", true)), record(2, in(-time.Hour), alarm("open", true)),
		record(3, in(-time.Hour), alarm("again", true)), record(4, in(-time.Hour), state("in_service")))
	standing := fmt.Sprintf(`"standing": {"alarms": [{"name": "missed"}, {"name": "again", "since": %q}], "undecided": ["open"],
		"assets": [{"asset": "pump1", "is": "reserve"}], "after_loss": true}`, in(-time.Minute))
	for seq := 5; seq <= 6; seq++ { // the second time, nothing differs
		d.Store("a", seq, record(seq, in(0), standing))
		r.shows("se2", "again:unacknowledged missed:unacknowledged open:unacknowledged reserve")
		if mended := r.Events("q=mended"); len(mended) != 4 || len(r.Events("type=alarm&q=again")) != 2 {
			t.Errorf("%+v", mended)
		}
	}
}

func TestTwoBoxesWithOneIdentity(t *testing.T) {
	t.Parallel()
	r := start(t)
	d := r.site("se2")
	seqs := map[string]uint64{}
	send := func(stream string, records ...wire.Record) {
		for i := range records {
			seqs[stream]++
			records[i].Seq, records[i].Time = seqs[stream], time.Now()
		}
		d.Ask(wire.Encode(&wire.Batch{Stream: stream, Records: records}, nil))
	}
	trip := func(active bool) wire.Record {
		return wire.Record{Alarm: &wire.Alarm{Name: "trip", Active: active, Priority: wire.High}}
	}
	send("one-e", trip(true))
	send("two-e", wire.Record{Notice: &wire.Notice{Code: "started", Fresh: true}})
	r.shows("se2", "") // so far it looks like a replacement
	send("one-e", wire.Record{Health: &wire.Health{}})
	r.shows("se2", "trip:unacknowledged")
	send("two-e", trip(true), trip(false), wire.Record{Standing: &wire.Standing{}})
	r.shows("se2", "trip:unacknowledged")
	send("one-e", trip(false))
	r.shows("se2", "")
	testpeer.Eventually(t, "the alarm", func() bool {
		_, view := r.Do("GET", "/sites/se2", "")
		return strings.Contains(view, `"name":"two_gateways"`)
	})

	// A new password shuts the second box out, and its alarms with it.
	send("two-e", trip(true))
	var login struct{ Password string }
	r.Call("POST", "/sites/se2/password", "", &login)
	d = cloudtest.Connect(t, cloudtest.Login(r.MQTTURL(), "se2", login.Password))
	send("three-e", wire.Record{Standing: &wire.Standing{}})
	r.shows("se2", "")
}

func TestASecondBoxChangesNeitherReadingsNorStates(t *testing.T) {
	t.Parallel()
	r := start(t)
	for site, asGateway := range map[string]bool{"json": false, "binary": true} {
		d, seqs := r.site(site), map[string]int{}
		send := func(stream, is string, hertz float64) {
			time.Sleep(2 * time.Millisecond) // so that no two have one time
			seqs[stream]++
			text := fmt.Sprintf(`{"stream": %q, "records": [{"seq": %d, "t": %q, %s, "values": {"drive.frequency": %g}}]}`, stream, seqs[stream], in(0), state(is), hertz)
			if !asGateway {
				d.Ask(text)
				return
			}
			scan := &wire.Scan{Layout: wire.NewLayout([]string{"drive.frequency"}), Values: []reading.Value{reading.Of(hertz)}}
			d.Ask(wire.Encode(&wire.Batch{Stream: stream, Records: []wire.Record{
				{Seq: uint64(seqs[stream]), Time: time.Now(), State: &wire.State{Asset: "pump1", Is: wire.AssetState(is)}},
				{Seq: uint64(seqs[stream] + 1), Time: time.Now(), Scan: scan},
			}}, nil))
			seqs[stream]++
		}
		send("one-e", "forced_outage", 1)
		send("two-e", "in_service", 50) // so far it looks like a replacement
		send("one-e", "forced_outage", 2)
		send("two-e", "reserve", 51)
		r.shows(site, "forced_outage 2")
		send("three-e", "forced_outage", 3) // the first has started again
		send("two-e", "reserve", 52)
		send("three-e", "in_service", 4)
		send("two-e", "forced_outage", 53)
		r.shows(site, "in_service 4")
		if own, apart := r.Series(site, "drive.frequency"), r.Series(site, "second_box_drive.frequency"); len(own) != 5 || len(apart) != 3 {
			t.Errorf("%s has the readings %v, and apart %v", site, own, apart)
		}
		if told := r.Events("site=" + site + "&q=second+box"); len(told) != 3 {
			t.Errorf("%s: the second box's states are logged as %+v", site, told)
		}
	}
}

func TestADeviceThatStartsAgainIsNoSecondBox(t *testing.T) {
	t.Parallel()
	r := start(t)
	d := r.site("se2")
	d.Store("old", 1, record(1, in(-time.Minute), tripped))
	d.Store("new", 1, record(1, in(-3*time.Second), `"notice": {"code": "started"}`))
	d.Store("new", 2, record(2, in(-2*time.Second), alarm("trip", false)))
	d.Store("old", 2, record(2, in(-50*time.Second), value(1))) // its late tail
	d.Store("new", 3, record(3, in(-time.Second), running))
	r.shows("se2", "in_service 50")
	if told := r.Events("q=boxes"); len(told) > 0 {
		t.Errorf("%+v", told)
	}
}
