package e2e

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/simulators/badlink"
	"github.com/forewarn-ews/forewarn/simulators/gsm"
)

const (
	modemNumber = "+447700900001"
	annsNumber  = "+447700900123"
	bobsNumber  = "+447700900456"
	smsPassword = "sesame-1"
)

const fieldSite = `site: se2
name: HVDC-VIZAG
cloud: {url: "tcp://%s", password: "${FOREWARN_PASSWORD}", send_every: 200ms}
buses:
  - serial: %s
    devices:
      - name: io
        every: 100ms
        timeout: 5s
        points:
          - {name: battery, holding: 0, scale: 0.1, unit: V}
          - {name: busbar, discrete: 2}
          - {name: siren, coil: 0}
ports:
  - {port: 2, point: io.busbar, priority: high, raised: BUSBAR-2 Operated, restored: BUSBAR-2 Restored} # bay 2
outputs:
  - {name: siren, point: io.siren}
modem: {serial: %s, country: GB}
sms: {password: sesame-1, phonebook: ["07700900123"]}
`

// field is a site whose bus and modem are on pseudo-terminals, with a cloud
// behind a link that can be cut.
type field struct {
	*server
	t                *testing.T
	device           *testpeer.Pymodbus
	link             *badlink.Link
	modem            *gsm.Modem
	ann, bob         *gsm.Phone
	config, password string
	gateway          *testpeer.Process
	logs             string // of the gateways that were killed
}

func newField(t *testing.T) *field {
	t.Parallel()
	broker, network, port := testpeer.FreeAddr(t), gsm.NewNetwork(), filepath.Join(t.TempDir(), "modem")
	f := &field{
		t: t, server: startCloud(t, "--mqtt", broker), device: testpeer.StartPymodbus(t, "serial"),
		ann: network.Phone(annsNumber), bob: network.Phone(bobsNumber),
	}
	var err error
	f.link, err = badlink.Start(broker)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.link.Close() })
	f.modem, err = network.OpenModem(port, modemNumber)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.modem.Close)
	f.password, f.config = f.AddSite("se2"), siteFile(t, fmt.Sprintf(fieldSite, f.link.Addr(), f.device.Addr, port))
	return f
}

// restart kills the gateway, if one runs, and starts another.
func (f *field) restart() {
	if f.gateway != nil {
		f.gateway.Kill()
		f.logs += f.gateway.Output()
	}
	f.gateway = startGateway(f.t, f.config, f.password)
}

func (f *field) editFile(from, to string) {
	f.t.Helper()
	text, err := os.ReadFile(f.config)
	if err == nil {
		err = os.WriteFile(f.config, []byte(changed(f.t, string(text), from, to)), 0o600)
	}
	if err != nil {
		f.t.Fatal(err)
	}
}

func changed(t *testing.T, text, from, to string) string {
	t.Helper()
	if !strings.Contains(text, from) {
		t.Fatalf("no %q in\n%s", from, text)
	}
	return strings.Replace(text, from, to, 1)
}

func textsWith(p *gsm.Phone, part string) []gsm.Text {
	return slices.DeleteFunc(p.Inbox(), func(text gsm.Text) bool { return !strings.Contains(text.Body, part) })
}

// gets waits for the nth text that holds part.
func (f *field) gets(p *gsm.Phone, n int, part string) string {
	f.t.Helper()
	defer func() {
		if f.t.Failed() {
			f.t.Logf("the phone has %+v", p.Inbox())
		}
	}()
	testpeer.Eventually(f.t, "a text with "+part, func() bool { return len(textsWith(p, part)) >= n })
	return textsWith(p, part)[n-1].Body
}

// ask texts the gateway, and waits for a new text that holds reply.
func (f *field) ask(p *gsm.Phone, text, reply string) string {
	f.t.Helper()
	before := len(textsWith(p, reply))
	if err := p.Send(modemNumber, text); err != nil {
		f.t.Fatal(err)
	}
	return f.gets(p, before+1, reply)
}

// awaitEvents waits until n events of the site hold text, and gives all that do.
func (s *server) awaitEvents(n int, text string) (found []cloudtest.Event) {
	s.T.Helper()
	testpeer.Eventually(s.T, "the event "+text, func() bool {
		found = s.Events("site=se2&q=" + url.QueryEscape(text))
		return len(found) >= n
	})
	return found
}

// onDisk waits until a kill can no longer take an event, nor what was stored with it.
func (f *field) onDisk(what string, is func(outbox.Held) bool) {
	f.t.Helper()
	testpeer.Eventually(f.t, what+" to be on disk", func() (found bool) {
		_ = outbox.Inspect(filepath.Join(filepath.Dir(f.config), "data"), func(h outbox.Held) { found = found || is(h) })
		return found
	})
}

func TestAlarmOutlastsNetworkGSMAndGateway(t *testing.T) {
	f := newField(t)
	f.restart()
	f.gets(f.ann, 1, "HVDC-VIZAG: Gateway started on ")
	f.awaitEvents(1, "SIM ready, network home")

	f.link.Cut()
	f.modem.SetCoverage(false)
	f.device.Set(1, "discrete", 2, 1)
	f.onDisk("the alarm", func(h outbox.Held) bool { return h.Record.Alarm != nil })
	killed := time.Now()
	f.restart()
	f.onDisk("a scan of the new run", func(h outbox.Held) bool { return h.Record.Scan != nil && h.Record.Time.Sub(killed) > time.Second })
	if len(textsWith(f.ann, "BUSBAR")) > 0 || len(f.Events("type=alarm&q=BUSBAR")) > 0 {
		t.Fatal("the alarm got through a cut link")
	}

	f.link.Restore()
	f.modem.SetCoverage(true)
	raised := f.awaitEvents(1, "BUSBAR-2 Operated")[0]
	if got, want := f.gets(f.ann, 1, "Operated"), "HVDC-VIZAG: BUSBAR-2 Operated on "+raised.T.Format("2006/01/02, 15:04:05:"); !strings.HasPrefix(got, want) || raised.T.After(killed) {
		t.Errorf("the phone has %q, and the cloud %+v", got, raised)
	}
	f.device.Set(1, "discrete", 2, 0)
	f.gets(f.ann, 1, "BUSBAR-2 Restored on ")
	f.awaitEvents(1, "BUSBAR-2 Restored")
	if texts, events := textsWith(f.ann, "Operated"), f.Events("type=alarm&q=BUSBAR"); len(texts) != 1 || len(events) != 1 {
		t.Errorf("texts %+v, events %+v", texts, events)
	}
}

func TestEveryCommandBySMSLastsAndIsAudited(t *testing.T) {
	f := newField(t)
	f.link.Cut()
	f.device.Set(1, "holding", 0, 1243)
	f.device.Set(1, "discrete", 2, 1)
	f.restart()
	f.gets(f.ann, 1, "BUSBAR-2 Operated")
	for _, c := range [][2]string{
		{"help", "setport"},
		{"GET io.Battery", "HVDC-VIZAG: io.battery = 124.3 V"},
		{"get nothing", "ERROR the site has no point nothing"},
		{"set Siren on", "SUCCESS set Siren on"},
		{"ack port2", "SUCCESS ack port2"},
		{"setport 07, 1, 1, A, B", "ERROR the site has no port 7"},
		{"setport 02, 1, 1, LINE CB Operated, LINE CB Restored", "SUCCESS setport 02"},
		{"setpb, 07700900123, 07700900456", "SUCCESS setpb"},
		{"setdt 11/06/01, 16:02:00", "SUCCESS setdt 11/06/01, 16:02:00"},
		{"setpw sesame-2", "SUCCESS setpw"},
	} {
		f.ask(f.ann, smsPassword+" "+c[0], c[1])
	}
	f.gets(f.bob, 1, "added to the phonebook")
	if f.device.Get(1, "coil", 0, 1)[0] != 1 {
		t.Error("the siren is off")
	}

	f.editFile("unit: V}", "unit: Vdc}")
	f.restart()
	f.gets(f.bob, 1, "Gateway started on 2011/06/01, 16:0")
	if err := f.bob.Send(modemNumber, smsPassword+" get battery"); err != nil {
		t.Fatal(err)
	}
	if got := f.ask(f.bob, "sesame-2 status", "Alarms (1)"); !strings.Contains(got, "[acked] BUSBAR-2 Operated") || !strings.Contains(got, "Link down") {
		t.Errorf("the status is %q", got)
	}
	f.device.Set(1, "discrete", 2, 0)
	f.gets(f.bob, 1, "LINE CB Restored on 2011/06/01")
	if texts := textsWith(f.bob, "battery"); len(texts) > 0 {
		t.Errorf("the old password still works: %+v", texts)
	}
	out, err := command("gateway", "check", "--config", f.config).Output()
	if err != nil || strings.Count(string(out), "A change by SMS from "+annsNumber) != 3 || !strings.Contains(string(out), "high  LINE CB Operated") {
		t.Errorf("check: %v\n%s", err, out)
	}

	f.link.Restore()
	for _, text := range []string{"sent help", "sent GET io.Battery", "sent set Siren on", "sent ack port2", "sent setport 07", "sent setport 02", "sent setpb", "sent setdt", "sent setpw"} {
		f.awaitEvents(1, annsNumber+" "+text)
	}
	f.awaitEvents(1, "Switch siren on, asked by "+annsNumber)
	f.awaitEvents(1, "LINE CB Restored")
	f.awaitEvents(1, bobsNumber+" sent status")
	running := f.running()
	for _, part := range []string{"raised: \"LINE CB Operated\"", "# bay 2", bobsNumber, "Vdc"} {
		if !strings.Contains(running.Text, part) {
			t.Errorf("no %s in the cloud's copy:\n%s", part, running.Text)
		}
	}
	var list struct{ Revisions []revision }
	f.Get("/sites/se2/revisions", &list)
	everything := fmt.Sprint(f.logs, f.gateway.Output(), string(out), f.Events(""), list)
	var sources []string
	for _, r := range slices.Backward(list.Revisions) {
		sources, everything = append(sources, r.Source+r.Author), everything+f.revision(r.Number).Text
	}
	if want := []string{"file", "sms" + annsNumber, "sms" + annsNumber, "file"}; !slices.Equal(sources, want) {
		t.Errorf("the revisions come from %v", sources)
	}
	if strings.Contains(everything, "sesame") {
		t.Errorf("the SMS password is in\n%s", everything)
	}
}

func TestTextsNeedNoCloudAndWaitForTheModem(t *testing.T) {
	f := newField(t)
	f.editFile("cloud:", "#")
	f.modem.Unplug()
	f.device.Set(1, "discrete", 2, 1)
	f.restart()
	f.onDisk("the alarm", func(h outbox.Held) bool { return h.Record.Alarm != nil })
	if err := f.modem.Plug(); err != nil {
		t.Fatal(err)
	}
	f.gets(f.ann, 1, "BUSBAR-2 Operated")
	f.ask(f.ann, smsPassword+" status", "Link none")
}
