package gateway

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/config"
	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/gateway/uplink/uplinktest"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/gsm"
)

const wallClock = "2006-01-02T15:04:05.000"

// addStation adds a relay that scapy plays, with a closed breaker and no trip.
func (r *rig) addStation() *testpeer.IEC104 {
	relay := testpeer.StartIEC104(r.t)
	relay.Do("answers = [(20, io(3, 100, 2)), (20, io(1, 101, 0)), (20, io(13, 200, 11.5))]; feedback = {5100: 100}")
	r.edit("alarms:\n", fmt.Sprintf(`  - iec104: %s
    devices:
      - name: relay
        id: 7
        every: 50ms
        points: [{name: breaker, ioa: 100, command: 5100}, {name: trip, ioa: 101}, {name: kv, ioa: 200}]
alarms:
  - {name: protection, when: relay.trip}
`, relay.Listen()))
	r.edit("outputs:\n", "outputs:\n  - {name: breaker, point: relay.breaker}\n")
	return relay
}

func (r *rig) awaitRelay() {
	testpeer.Eventually(r.t, "the relay's values", func() bool {
		return slices.ContainsFunc(r.held(outbox.Samples), func(s wire.Record) bool { return s.Scan.Layout.Points[0] == "relay.breaker" && s.Scan.Values[0].OK() })
	})
}

func TestAStationsEventsKeepTheirTimeThroughACorrectionOfOurs(t *testing.T) {
	r := newRig(t)
	relay := r.addStation()
	cloud, link := r.addCloud()
	link.Cut()
	r.skew.Store(int64(time.Minute))
	r.start()
	r.awaitRelay()
	at := time.Now().UTC().Add(-time.Hour)
	stamp := func(ms time.Duration) string { return at.Add(ms * time.Millisecond).Format(wallClock) }
	relay.Do("send(3, io(30, 101, 1, %q), io(30, 101, 0, %q)); send(3, io(31, 100, 0, %q)); send(3, io(31, 100, 1, %q, iv_time=1))", stamp(0), stamp(3), stamp(20), stamp(61))
	relay.Await("link.acked == link.sent")
	link.Restore()

	var lines []string
	cloud.Await(t, "the events", func(s *uplinktest.State) bool {
		lines = nil
		for _, e := range s.Records {
			if e.Clock() != "" {
				lines = append(lines, fmt.Sprint(cmp.Or(word(e), "change"), " ", e.Time.Format(wallClock), " ", e.Clock()))
			} else if e.Change != nil && time.Since(e.Time).Abs() < 30*time.Minute {
				lines = append(lines, fmt.Sprint(e.Change.Point, " ", *e.Change.Value))
			}
		}
		return len(lines) >= 6
	})
	want := []string{"change " + stamp(0) + " relay", "raised " + stamp(0) + " relay", "change " + stamp(3) + " relay",
		"restored " + stamp(3) + " relay", "change " + stamp(20) + " relay", "relay.breaker 0"}
	if !slices.Equal(lines, want) {
		t.Errorf("got  %q\nwant %q", lines, want)
	}

	send(cloud, wire.ControlCommand, wire.Command{ID: "c1", Do: wire.DoSet, Output: "breaker", On: true, Expires: time.Now().Add(time.Hour)})
	result := awaitBodies(t, cloud, 1, results)[0]
	if sent := relay.Received(46); result.Status != wire.Done || len(sent) != 2 {
		t.Errorf("%+v after %q", result, sent)
	}
}

func TestAControlCentreAndAPLCAreFed(t *testing.T) {
	r := newRig(t)
	relay, centre := r.addStation(), testpeer.StartIEC104(t)
	listen, plc := testpeer.FreeAddr(t), testpeer.FreeAddr(t)
	r.text += fmt.Sprintf(`calculated: [{name: t, transformer: ONAN, load: relay.kv, rated: 11.5, ambient: 20}]
serve:
  iec104:
    listen: %s
    id: 7
    points: [{point: relay.trip, ioa: 1}, {alarm: protection, ioa: 2}, {asset: pump1, state: in_service, ioa: 3},
      {point: relay.breaker, type: double, ioa: 4}, {point: relay.kv, ioa: 5}, {asset: pump1, ioa: 6}]
  modbus: {listen: %q, points: [{point: relay.kv, input: 0}, {alarm: protection, input: 3}, {point: calc.t_hot_spot, input: 4}]}
`, listen, plc)
	r.start()
	r.awaitRelay()
	received := func(n int, types ...int) string {
		t.Helper()
		testpeer.Eventually(t, fmt.Sprint(n, " of ", types), func() bool { return len(centre.Received(types...)) >= n })
		return strings.Join(centre.Received(types...), "; ")
	}
	want := func(got, want string) {
		t.Helper()
		if !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	mbpoll := func(args ...string) string {
		out, _ := exec.Command(testpeer.Need(t, "mbpoll"), append([]string{"-1", "-0", "-o", "10", "-p", strings.Split(plc, ":")[1], "127.0.0.1"}, args...)...).CombinedOutput()
		return strings.Join(strings.Fields(string(out)), " ")
	}

	// A trip while the centre is away waits for it, with the station's time.
	tripped := time.Now().UTC().Add(-time.Minute).Format(wallClock)
	relay.Do("send(3, io(30, 101, 1, %q))", tripped)
	relay.Await("link.acked == link.sent")
	centre.Do("connect(%s)", strings.Split(listen, ":")[1])
	want(received(2, 30), "^30 cot=3 ca=7 ioa=2 1 "+tripped+"; 30 cot=3 ca=7 ioa=1 1 "+tripped+"$")
	centre.Do("send(6, io(100, 0, 20), ca=65535)")
	want(received(8, 100, 1, 3, 13), "^100 cot=7 ca=7 ioa=0 20; 1 cot=20 ca=7 ioa=1 1; 1 cot=20 ca=7 ioa=2 1; 1 cot=20 ca=7 ioa=3 1; "+
		"3 cot=20 ca=7 ioa=4 2; 13 cot=20 ca=7 ioa=5 11.5; 13 cot=20 ca=7 ioa=6 1; 100 cot=10 ca=7 ioa=0 20$")
	want(mbpoll("-t", "3:float", "-B", "-r", "0"), `\[0\]: 11.5`)
	want(mbpoll("-t", "3", "-r", "2", "-c", "2"), `\[2\]: 0 \[3\]: 1`)
	want(mbpoll("-t", "3:float", "-B", "-r", "4"), `\[4\]: 98$`)

	// Neither may write.
	centre.Do("send(6, io(46, 4, 1))")
	want(received(1, 46), "^46 cot=44 ca=7 ioa=4 1 negative$")
	want(mbpoll("-t", "4", "-r", "3", "5"), "Illegal function")
	want(strings.Join(relay.Received(45, 46), ""), "^$")

	relay.Kill()
	want(received(5, 30, 31), "ioa=1 0 iv .*ioa=4 0 iv .*ioa=2 0 iv")
	want(received(1, 36), "ioa=5 0 iv")
	want(mbpoll("-t", "3:hex", "-r", "0", "-c", "4"), `\[0\]: 0xFFFF \[1\]: 0xFFFF \[2\]: 0x0000 \[3\]: 0xFFFF`)
	want(mbpoll("-t", "3:hex", "-r", "4", "-c", "2"), `\[4\]: 0xFFFF \[5\]: 0xFFFF`)
	types := centre.Dissect()
	slices.Sort(types)
	want(strings.Join(slices.Compact(types), " "), "^1 100 13 3 30 31 36 46$")
}

func TestBadFramesAFloodAndACentreThatNeverAcknowledgesStopNoText(t *testing.T) {
	const number = "+447700900123"
	r, network, port := newRig(t), gsm.NewNetwork(), filepath.Join(t.TempDir(), "modem")
	modem, err := network.OpenModem(port, "+447700900001")
	check(t, err)
	t.Cleanup(modem.Close)
	phone := network.Phone(number)
	awaitText := func(words string) {
		t.Helper()
		testpeer.Eventually(t, "a text that says "+words, func() bool { return strings.Contains(fmt.Sprint(phone.Inbox()), words) })
	}
	r.text += fmt.Sprintf("modem: {serial: %s}\nsms: {phonebook: [%q]}\n", port, number)
	relay, centre := r.addStation(), testpeer.StartIEC104(t)
	listen := testpeer.FreeAddr(t)
	r.text += fmt.Sprintf("outbox: {max_size: 400KB}\nserve: {iec104: {listen: %q, id: 7, queue: 100, points: [{point: relay.breaker, ioa: 1}]}}\n", listen)
	r.start()
	r.awaitRelay()
	centre.Do("acknowledges = False; connect(%s); send(6, io(100, 0, 20))", strings.Split(listen, ":")[1])
	// 60 changes in each of 80 frames, sent without regard to the window.
	relay.Do(`for _ in range(80): send_asdu("033c03000700" + "6400000164000002" * 30)`)
	r.fault.Store(1)
	relay.Await("link.acked == link.sent")
	testpeer.Eventually(t, "the drive's alarm", func() bool { return strings.Contains(story(r.held(outbox.Events)), "raised") })
	if told := story(r.held(outbox.Events)); strings.Count(told, "changes_left_out") != 1 {
		t.Errorf("events are %s", told)
	}
	centre.Await("len(received) >= 12")
	if n := len(centre.Received(30, 1, 100)); n != 12 {
		t.Errorf("the centre got %d frames, want one window of 12", n)
	}
	awaitText("trip raised")

	// Both ends now send a broken ASDU, and then bytes that are no frame at all.
	for _, peer := range []*testpeer.IEC104{centre, relay} {
		peer.Do(`send_asdu("017f030007006500000001"); link.sock.sendall(bytes.fromhex("6801ff474554"))`)
	}
	r.fault.Store(0)
	awaitText("trip restored")
	relay.Await("connections == 2 and link.acked == link.sent > 0")
	relay.Do("send(3, io(1, 101, 1))")
	awaitText("protection raised")
}

func TestOnlyTheSiteFileOpensAServer(t *testing.T) {
	for protocol, address := range map[string]string{"iec104": "ioa", "modbus": "input"} {
		t.Run(protocol, func(t *testing.T) {
			checkWhoOpens(t, "serve: {%s"+protocol+": {listen: %q, allow: [%s], points: [{point: drive.fault, "+address+": %d}]}}\n")
		})
	}
}

func checkWhoOpens(t *testing.T, server string) {
	opened := fmt.Sprintf(server, "", "0.0.0.0", "192.0.2.1", 1)
	for name, c := range map[string]struct {
		file, revision string
		takeover       bool
		want           string
	}{
		"opening one":           {"", opened, false, "refused"},
		"allowing itself to":    {"", fmt.Sprintf(server, "remote: true, ", "0.0.0.0", "192.0.2.1", 1), false, "refused"},
		"another client":        {opened, fmt.Sprintf(server, "", "0.0.0.0", "192.0.2.2", 1), false, "refused"},
		"a wider network":       {opened, fmt.Sprintf(server, "", "0.0.0.0", "192.0.2.0/24", 1), false, "refused"},
		"one more client":       {opened, fmt.Sprintf(server, "", "0.0.0.0", "192.0.2.1, 192.0.2.2", 1), false, "refused"},
		"another port":          {opened, fmt.Sprintf(server, "", "0.0.0.0:2405", "192.0.2.1", 1), false, "refused"},
		"every interface":       {fmt.Sprintf(server, "", "127.0.0.1", "192.0.2.1", 1), opened, false, "refused"},
		"other points":          {opened, fmt.Sprintf(server, "", "0.0.0.0", "192.0.2.1", 2), false, "open"},
		"closing it":            {opened, "", false, "closed"},
		"with the file's leave": {"serve: {remote: true}\n", opened, false, "open"},
		"on a replacement":      {"", opened, true, "closed"},
	} {
		text := fmt.Sprintf(siteFile, "127.0.0.1:1") + "cloud: {url: \"tcp://127.0.0.1:1\"}\n"
		path := filepath.Join(t.TempDir(), "site.yaml")
		check(t, os.WriteFile(path, []byte(text+c.file), 0o600))
		file, err := config.Read(site.Source{Path: path})
		check(t, err)
		setup, _ := file.Resolve(nil)
		next, err := setup.Revise(&wire.Revision{ID: "r", Takeover: c.takeover, Config: wire.Config{Text: text + c.revision}})
		got := "refused"
		if err == nil {
			got = map[bool]string{true: "open", false: "closed"}[len(next.Config.Serve.Servers()) > 0]
		}
		if got != c.want || err != nil && !strings.Contains(err.Error(), "only be set at the site") {
			t.Errorf("%s: %s (%v), want %s", name, got, err, c.want)
		}
	}
}
