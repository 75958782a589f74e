package cloud_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// remoteSite is a JSON device that takes orders.
type remoteSite struct {
	*cloudtest.Device
	seq int
}

type order struct {
	Command  *wire.Command
	Revision *wire.Revision
}

// report sends one record, and returns the orders that came before its ack.
func (d *remoteSite) report(kind string, body any) (orders []order) {
	text, _ := json.Marshal(body)
	d.seq++
	d.Send(fmt.Sprintf(`{"stream": "a1", "records": [{%s}]}`, record(d.seq, time.Now().Format(time.RFC3339), fmt.Sprintf("%q: %s", kind, text))))
	for o := d.next(); o != (order{}); o = d.next() {
		orders = append(orders, o)
	}
	return orders
}

// next returns the next message, which is empty if it is an ack.
func (d *remoteSite) next() (o order) {
	select {
	case text := <-d.Down:
		if err := json.Unmarshal(text, &o); err != nil {
			d.T.Fatal(err)
		}
	case <-time.After(cloudtest.Patience):
		d.T.Fatal("nothing came")
	}
	return o
}

func revisionBody(base int, text string) string {
	body, _ := json.Marshal(map[string]any{"base": base, "text": text})
	return string(body)
}

func TestRevisionsWaitInOrderAndNeverOverwriteUnseenChanges(t *testing.T) {
	r := start(t)
	password := r.AddSite("se2")
	d := &remoteSite{Device: cloudtest.Connect(t, cloudtest.Login(r.MQTTURL(), "se2", password))}
	first := wire.Config{Text: "site: se2\n"}
	r.answers("POST", "/sites/se2/revisions", revisionBody(1, first.Text), 404)
	d.report("config_report", wire.ConfigReport{Outcome: wire.FromFile, Running: &first})
	r.wants("/sites/se2/config", 200, `"number":1`, `"source":"file"`, `"running":true`)
	r.restart() // and the site stays away

	r.answers("POST", "/sites/se2/revisions", revisionBody(1, "site: se2\nnamme: x\n"), 400, `"line":2`, "did you mean")
	r.answers("POST", "/sites/se2/revisions", revisionBody(1, "site: se3\n"), 400, "not of se2")
	r.answers("POST", "/sites/se2/revisions", revisionBody(1, first.Text), 409, "the same")
	r.answers("POST", "/sites/se2/revisions", revisionBody(1, "site: se2\nsms: {password: hunter22}\nmodem: {serial: /dev/x}\n"), 201, `"number":2`, `"status":"pending"`)
	r.answers("POST", "/sites/se2/revisions", revisionBody(1, "site: se2\nname: B\n"), 409, "the newest is 2")
	r.answers("POST", "/sites/se2/revisions", revisionBody(2, "site: se2\nname: C\n"), 201, `"number":3`)
	r.restart()

	d.Device = cloudtest.Connect(t, cloudtest.Login(r.MQTTURL(), "se2", password))
	d.report("values", map[string]int{"v": 1})
	second := d.next().Revision
	if second.Base != first.Hash() || strings.Contains(second.Text, "hunter22") {
		t.Fatalf("%+v", second)
	}
	d.report("config_report", wire.ConfigReport{Revision: second.ID, Outcome: wire.Applied})
	third := d.next().Revision
	if third.Base != second.Hash() {
		t.Fatalf("%+v", third)
	}
	d.report("config_report", wire.ConfigReport{Outcome: wire.FromSMS, By: "+447700900123", Running: &wire.Config{Text: "site: se2 # by SMS\n"}})
	d.report("config_report", wire.ConfigReport{Revision: third.ID, Outcome: wire.Conflict, Reason: "changed by SMS"})
	r.wants("/sites/se2/revisions/3", 200, `"status":"conflict","reason":"changed by SMS","running":false`)
	r.wants("/sites/se2/config", 200, `"number":4`, `"source":"sms","author":"+447700900123"`)
	r.answers("POST", "/sites/se2/revisions", revisionBody(2, "site: se2\nname: C\n"), 409, "the newest is 4 (applied, from sms)")
	r.answers("POST", "/sites/se2/revisions", revisionBody(4, "site: se2\nname: C\n"), 201)
	r.answers("DELETE", "/sites/se2/revisions/5", "", 204)
	r.answers("DELETE", "/sites/se2/revisions/4", "", 409, "not pending")
	if events := r.Events("type=config"); len(events) != 4 {
		t.Errorf("%+v", events)
	}
}

func TestACommandIsQueuedOnceAndExpiresUnsent(t *testing.T) {
	r := start(t)
	d := &remoteSite{Device: r.site("se2")}
	d.report("describe", wire.Description{Outputs: []wire.OutputInfo{{Name: "pump"}}})
	r.answers("POST", "/sites/se2/outputs/fan", `{"on": true}`, 404, "no output")
	r.answers("POST", "/sites/se2/outputs/pump", `{}`, 400, "true or false")
	for range 2 {
		r.answers("POST", "/sites/se2/outputs/pump", `{"on": true, "id": "once", "within": "1h"}`, 202, `"id":"once"`)
	}
	r.answers("POST", "/sites/se2/outputs/pump", `{"on": false, "id": "once"}`, 409, "another command")
	if c := d.next().Command; c.ID != "once" || !c.On || c.By != "admin (token)" {
		t.Fatalf("%+v", c)
	}
	r.wants("/sites/se2/commands/once", 200, `"status":"sent"`)
	d.report("command_result", wire.CommandResult{ID: "once", Status: wire.Done, Output: "pump", ReadBack: new(1.0), Text: "pump is on"})
	r.wants("/sites/se2/commands/once", 200, `"status":"done"`, `"read_back":1`)

	r.restart()
	r.answers("POST", "/sites/se2/outputs/pump", `{"on": false, "id": "late", "within": "1s"}`, 202, `"status":"waiting"`)
	testpeer.Eventually(t, "it to expire", func() bool { return len(r.Events("q=expired")) == 1 })
	r.wants("/sites/se2/commands/late", 200, `"status":"expired"`)
	if events := r.Events("type=command"); len(events) != 4 {
		t.Errorf("%+v", events)
	}
}

func TestOnlyAnAdminMovesASiteToAnotherBroker(t *testing.T) {
	r := start(t)
	const here = "site: se2\ncloud: {url: 'tcp://127.0.0.1:1'}\n"
	(&remoteSite{Device: r.site("se2")}).report("config_report", wire.ConfigReport{Outcome: wire.FromFile, Running: &wire.Config{Text: here}})
	moved, operator := strings.Replace(here, ":1'", ":2'", 1), r.as("operator")
	if status, answer := operator.Do("POST", "/sites/se2/revisions", revisionBody(1, moved)); status != 403 {
		t.Errorf("%d %s", status, answer)
	}
	operator.Call("POST", "/sites/se2/revisions", revisionBody(1, here+"name: B\n"), nil)
	r.answers("POST", "/sites/se2/revisions", revisionBody(2, moved), 201)
}

func TestOnlyAGatewayIsToldOfAnAcknowledgement(t *testing.T) {
	t.Parallel()
	r := start(t)
	plain, gateway := &remoteSite{Device: r.site("plain")}, &remoteSite{Device: r.site("gateway")}
	plain.report("describe", wire.Description{Outputs: []wire.OutputInfo{{Name: "pump"}}})
	gateway.report("config_report", wire.ConfigReport{Outcome: wire.FromFile, Running: &wire.Config{Text: "site: gateway\n"}})
	for i, d := range []*remoteSite{plain, gateway} {
		d.report("alarm", wire.Alarm{Name: "trip", Active: true})
		r.Call("POST", fmt.Sprintf("/alarms/%d/ack", i+1), "", nil)
	}
	if c := gateway.next().Command; c == nil || c.Do != wire.DoAck || c.Alarm != "trip" {
		t.Errorf("the gateway got %+v", c)
	}
	r.wants("/sites/plain/commands", 200, `"commands":[]`) // its turn came first
}
