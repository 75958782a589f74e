package gateway

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/field/drivers"
	"github.com/forewarn-ews/forewarn/internal/field/gpio"
	"github.com/forewarn-ews/forewarn/internal/field/gpio/gpiotest"
	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/gateway/uplink/uplinktest"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/gsm"
)

func hornOn(id string, within time.Duration) wire.Command {
	return wire.Command{ID: id, Expires: time.Now().Add(within), By: "ann", Do: wire.DoSet, Output: "horn", On: true}
}

func outcomes(all []*wire.CommandResult) string {
	var words []string
	for _, r := range all {
		words = append(words, r.ID+":"+r.Status)
	}
	return strings.Join(words, " ")
}

func TestCommandsRunOnceAndByTheCloudsClock(t *testing.T) {
	r := newRig(t)
	cloud, _ := r.addCloud()
	r.skew.Store(int64(-5 * time.Hour))
	stop := r.start()
	cloud.AwaitRecord(t, "the clock's step", func(r wire.Record) bool { return word(r) == "clock" })
	once := hornOn("a", time.Hour)
	send(cloud, wire.ControlCommand, once)
	send(cloud, wire.ControlCommand, once)
	if got := awaitBodies(t, cloud, 1, results)[0]; got.Text != "Switch horn on, asked by ann: it reads back on" || *got.ReadBack != 1 || got.Output != "horn" {
		t.Errorf("got %+v", got)
	}
	stop()
	r.start()
	awaitCloudStory(t, cloud, "started in_service")
	unknown, absent, text := hornOn("c", time.Hour), hornOn("e", time.Hour), hornOn("d", time.Hour)
	unknown.Do, absent.Output, text.Do = "dance", "siren", wire.DoSMS
	for _, body := range []any{once, "nonsense", hornOn("b", -time.Minute), unknown, text, absent} {
		send(cloud, wire.ControlCommand, body)
	}
	if got := outcomes(awaitBodies(t, cloud, 5, results)); got != "a:done b:expired c:failed d:failed e:failed" || r.writes.Load() != 1 {
		t.Errorf("%s, with %d writes", got, r.writes.Load())
	}
}

func TestCommandCutShortByAPowerCutIsNotRepeated(t *testing.T) {
	r := newRig(t)
	cloud, link := r.addCloud()
	stop := r.start()
	awaitCloudStory(t, cloud, "in_service")
	r.hold.Lock()
	send(cloud, wire.ControlCommand, hornOn("a", time.Hour))
	testpeer.Eventually(t, "the write", r.horn.Load)
	link.Cut()
	r.cutPower(func() { r.hold.Unlock(); stop() })
	link.Restore()

	r.start()
	awaitBodies(t, cloud, 1, results)
	send(cloud, wire.ControlCommand, hornOn("a", time.Hour))
	send(cloud, wire.ControlCommand, hornOn("b", time.Hour))
	if got := outcomes(awaitBodies(t, cloud, 2, results)); got != "a:unconfirmed b:done" || r.writes.Load() != 2 {
		t.Errorf("%s, with %d writes", got, r.writes.Load())
	}
}

func TestCommandFailsWhileTheDiskCannotBeWritten(t *testing.T) {
	r := newRig(t)
	cloud, _ := r.addCloud()
	r.text += "outbox: {max_size: 64KB}\n" // for short segments
	r.start()
	awaitCloudStory(t, cloud, "in_service")
	// Without its folder the outbox cannot start a segment, even as root.
	folder := filepath.Join(r.data, "outbox")
	check(t, os.Rename(folder, folder+".away"))
	logged := func(part string) {
		t.Helper()
		testpeer.Eventually(t, part, func() bool { return strings.Contains(r.log.Output(), part) })
	}
	logged("cannot write the outbox")
	send(cloud, wire.ControlCommand, hornOn("a", time.Hour))
	logged(`so it could not be sure to act only once" command=failed`) // the uplink cannot read a moved folder
	check(t, os.Rename(folder+".away", folder))

	logged("can be written again")
	send(cloud, wire.ControlCommand, hornOn("a", time.Hour))
	send(cloud, wire.ControlCommand, hornOn("b", time.Hour))
	cloud.AwaitRecord(t, "the next command", func(r wire.Record) bool {
		return r.Result != nil && r.Result.ID == "b" && r.Result.Status == wire.Done
	})
	if n := r.writes.Load(); n != 1 {
		t.Errorf("%d writes", n)
	}
}

func TestSwitchesThatWaitAreDoneBeforeAStop(t *testing.T) {
	r := newRig(t)
	r.edit("point: drive.horn}", "point: drive.horn, when: drive.fault != 0}\n  - {name: lamp, point: drive.lamp, when: drive.fault != 0}")
	r.edit("coil: 0}", "coil: 0}\n          - {name: lamp, coil: 5}")
	r.fault.Store(7)
	r.hold.Lock()
	stop := r.start()
	testpeer.Eventually(t, "the first write", r.horn.Load)
	time.AfterFunc(100*time.Millisecond, r.hold.Unlock)
	stop()
	if r.writes.Load() != 2 {
		t.Errorf("%d writes:\n%s", r.writes.Load(), r.log.Output())
	}
}

func TestTextAndAcknowledgementFromTheCloud(t *testing.T) {
	const modemNumber, number = "+447700900001", "+447700900123"
	r, network, port := newRig(t), gsm.NewNetwork(), filepath.Join(t.TempDir(), "modem")
	modem, err := network.OpenModem(port, modemNumber)
	check(t, err)
	t.Cleanup(modem.Close)
	modem.SetCoverage(false)
	phone := network.Phone(number)
	r.text += fmt.Sprintf("modem: {serial: %s}\nsms: {password: sesame}\n", port)
	cloud, _ := r.addCloud()
	r.fault.Store(7)
	stop := r.start()
	awaitCloudStory(t, cloud, "forced_outage")
	expires := time.Now().Add(time.Hour)
	for _, c := range []wire.Command{
		{ID: "text", Do: wire.DoSMS, To: number, Text: "Call the office"},
		{ID: "nobody", Do: wire.DoSMS, To: "x", Text: "Call the office"},
		{ID: "ack", Do: wire.DoAck, Alarm: "trip"},
	} {
		c.Expires = expires
		send(cloud, wire.ControlCommand, c)
		send(cloud, wire.ControlCommand, c)
	}
	awaitBodies(t, cloud, 2, results)
	stop()
	modem.SetCoverage(true)
	r.start()
	if got := outcomes(awaitBodies(t, cloud, 3, results)); got != "nobody:failed ack:done text:done" || len(phone.Inbox()) != 1 {
		t.Fatalf("%s, and the phone has %+v", got, phone.Inbox())
	}
	status := func() string {
		before := len(phone.Inbox())
		check(t, phone.Send(modemNumber, "sesame status"))
		testpeer.Eventually(t, "the status", func() bool { return len(phone.Inbox()) > before })
		return phone.Inbox()[before].Body
	}
	if got := status(); !strings.Contains(got, "[acked] trip raised") {
		t.Errorf("got %q", got)
	}
	for i, fault := range []uint32{0, 7} {
		r.fault.Store(fault)
		awaitBodies(t, cloud, 2+i, func(r wire.Record) *wire.Alarm { return r.Alarm })
	}
	if got := status(); !strings.Contains(got, "(1): trip raised") {
		t.Errorf("raised anew, it shows as %q", got)
	}
}

// The keys and values are as the first release stored them.
func TestStoredOrdersAndTrial(t *testing.T) {
	r := newRig(t)
	text, err := os.ReadFile("testdata/saved-v1.json")
	check(t, err)
	var values map[string]string
	check(t, json.Unmarshal(text, &values))
	box, err := outbox.Open(r.data, outbox.Options{Cap: 1 << 20, Log: slog.New(slog.DiscardHandler)})
	check(t, err)
	for key, value := range values {
		check(t, box.AddEvents(nil, map[string][]byte{key: []byte(value)}))
	}
	check(t, box.Close())
	cloud, _ := r.addCloud()
	r.start()
	wantReport(t, cloud, 1, "r2", wire.RolledBack, "stopped")
	send(cloud, wire.ControlCommand, hornOn("a", time.Hour))
	send(cloud, wire.ControlCommand, hornOn("c", time.Hour))
	send(cloud, wire.ControlRevision, wire.Revision{ID: "r1"})
	send(cloud, wire.ControlRevision, wire.Revision{ID: "r3"})
	wantReport(t, cloud, 2, "r3", wire.Conflict, "")
	if got := outcomes(awaitBodies(t, cloud, 2, results)); got != "b:unconfirmed c:done" {
		t.Errorf("got %s", got)
	}
}

func TestRememberedCommandsAreBounded(t *testing.T) {
	r := newRig(t)
	cloud, _ := r.addCloud()
	r.start()
	awaitCloudStory(t, cloud, "in_service")
	const burst = 50 // under what the uplink queues
	for n := 1; n <= maxOrders+burst; n++ {
		send(cloud, wire.ControlCommand, hornOn(fmt.Sprint(n), -time.Minute))
		if n%burst == 0 {
			awaitBodies(t, cloud, n, results)
		}
	}
	if saved, err := outbox.SavedIn(r.data); err != nil || len(saved) > maxOrders {
		t.Errorf("%d keys: %v", len(saved), err)
	}
}

func TestGPIOEdgeRaisesAPortAndARuleSwitchesALine(t *testing.T) {
	r, chip := newRig(t), gpiotest.New()
	r.newDriver = func(bus *site.Bus, env field.Env) field.Driver {
		if bus.Protocol != site.GPIO {
			return drivers.New(bus, env)
		}
		return gpio.NewChipOn(chip.Open, bus, env.SwitchedOn(&bus.Devices[0]), env.Log)
	}
	r.text += `  - {name: siren, point: bay.siren, when: bay.trip}
gpio: [{name: bay, chip: gpiochip0, every: 1h, lines: [{name: trip, line: 17}, {name: siren, line: 4, direction: output}]}]
ports: [{port: 1, point: bay.trip}]
`
	cloud, _ := r.addCloud()
	stop := r.start()
	cloud.AwaitRecord(t, "the lines", func(r wire.Record) bool { return r.Scan != nil && r.Scan.Layout.Points[0] == "bay.trip" })
	edge := time.Now()
	time.Sleep(250 * time.Millisecond) // so that polls and ticks come between the edge and its report
	chip.Set(17, true, edge)
	result := awaitBodies(t, cloud, 1, results)[0]
	if result.Status != wire.Done || !strings.Contains(result.Text, "the rule bay.trip") || !chip.High(4) {
		t.Errorf("got %+v", result)
	}
	raised := events(awaitCloudStory(t, cloud, "in_service raised").Records)[3]
	if off := raised.Time.Sub(edge); off.Abs() > 10*time.Millisecond {
		t.Errorf("the alarm is stamped %v after its edge", off)
	}

	stop()
	chip.Slip(4, false)
	stop = r.start()
	testpeer.Eventually(t, "the line to be driven again", func() bool { return chip.High(4) })
	awaitCloudStory(t, cloud, "started in_service")
	stop()
	awaitCloudStory(t, cloud, "started in_service unknown stopped")
	if all := awaitBodies(t, cloud, 1, results); len(all) != 1 {
		t.Errorf("switched %d times", len(all))
	}
}

func TestQuietDeviceSendsNothingWhileRulesSeeAll(t *testing.T) {
	r := newRig(t)
	r.edit("type: uint16}", "deadband: 100}")
	r.edit("id: 1", "heartbeat: 10m")
	r.edit("priority: high", "for: 500ms")
	cloud, _ := r.addCloud()
	r.start()
	awaitCloudStory(t, cloud, "in_service")
	r.fault.Store(7) // inside the deadband, for ten polls before the alarm
	s := cloud.AwaitRecord(t, "the alarm's cause", func(r wire.Record) bool { return r.Scan != nil && r.Scan.Values[0].V == 7 })
	wantStory(t, awaitCloudStory(t, cloud, "raised").Records, "started described in_service forced_outage raised")
	if scans := slices.DeleteFunc(slices.Clone(s.Records), func(r wire.Record) bool { return r.Scan == nil }); len(scans) > 3 {
		t.Errorf("%d scans were sent", len(scans))
	}
	if quiet := uplinktest.Of[*wire.Hello](s.Messages)[0].Quiet; quiet != 10*time.Minute+30*time.Second {
		t.Errorf("Hellos fill silences of %v", quiet)
	}
	if h := awaitBodies(t, cloud, 1, func(r wire.Record) *wire.Health { return r.Health }); len(h) != 1 || h[0].DiskSize == 0 || h[0].OutboxCap != 256<<20 || h[0].Modem != nil {
		t.Errorf("%d reports of health, the first %+v", len(h), h[0])
	}
}

func TestHealthIsNeverChatty(t *testing.T) {
	for name, c := range map[string]struct {
		signal   func(minute int) int
		min, max int
	}{
		"steady":   {func(m int) int { return -80 - m%9 }, 4, 4},
		"one drop": {func(m int) int { return -80 - 20*min(m/100, 1) }, 5, 5},
		"flapping": {func(m int) int { return -60 - 40*(m%2) }, 48, 48 + healthBurst},
	} {
		var f healthFilter
		sent, start := 0, time.Now()
		for minute := range 24 * 60 {
			h := &wire.Health{Modem: &wire.ModemHealth{Signal: new(c.signal(minute))}, OutboxBytes: int64(minute % 40), OutboxCap: 1000}
			if f.pass(h, false, start.Add(time.Duration(minute)*time.Minute)) {
				sent++
			}
		}
		if sent < c.min || sent > c.max {
			t.Errorf("%s: %d reports in a day", name, sent)
		}
	}
}
