//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/gorilla/websocket"
	"github.com/simonvetter/modbus"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// The site raises the alarm levelN once the test sets the level to N.
const levelSite = `
site: %s
cloud: {url: "%s", password: "${FOREWARN_PASSWORD}", send_every: 200ms}
buses:
  - tcp: %s
    devices:
      - {name: d, id: %d, every: 100ms, timeout: 1m, points: [{name: count, holding: 0, type: uint16}, {name: level, holding: 1, type: uint16}]}
alarms:
  - {name: level1, when: d.level >= 1, priority: low}
  - {name: level2, when: d.level >= 2, priority: high}
  - {name: level3, when: d.level >= 3, priority: high}
  - {name: level4, when: d.level >= 4, priority: low}
`

// levels numbers the reads of each unit, so a lost or repeated scan shows.
type levels struct {
	modbus.RequestHandler
	reads [8]atomic.Uint32
	level atomic.Uint32
}

func (l *levels) HandleHoldingRegisters(r *modbus.HoldingRegistersRequest) ([]uint16, error) {
	return []uint16{uint16(l.reads[r.UnitId].Add(1)), uint16(l.level.Load())}, nil
}

// pager counts the webhook calls that it accepts, by site and alarm.
type pager struct {
	addr    string
	server  *httptest.Server
	refused atomic.Int32

	mu       sync.Mutex
	accepted map[string]int
}

// open serves anew, so that no call from before is answered in the new way.
func (p *pager) open(t *testing.T, busy bool) {
	if p.server != nil {
		p.server.Close()
	}
	listener, err := net.Listen("tcp", p.addr)
	noError(t, err)
	p.server = &httptest.Server{Listener: listener, Config: &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var call struct {
			Data struct{ Alarm struct{ Site, Name string } }
		}
		if json.NewDecoder(r.Body).Decode(&call) != nil || busy {
			p.refused.Add(1)
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		p.accepted[call.Data.Alarm.Site+" "+call.Data.Alarm.Name]++
	})}}
	p.server.Start()
	t.Cleanup(p.server.Close)
}

// dashboard keeps the alarms of each site as a browser does: from a snapshot and
// the changes after it, starting again whenever the socket closes.
type dashboard struct {
	mu    sync.Mutex
	sites map[string]shownSite
}

type shownSite struct {
	ID        string
	Connected *bool
	Alarms    *[]struct{ Name string }
}

func watchDashboard(t *testing.T, m *member) *dashboard {
	d := &dashboard{}
	go func() {
		for ; t.Context().Err() == nil; time.Sleep(100 * time.Millisecond) {
			conn, res, err := websocket.DefaultDialer.DialContext(t.Context(), "ws://"+m.http+"/api/v1/live", http.Header{"Authorization": {"Bearer " + m.Token}})
			if err == nil {
				res.Body.Close()
				d.follow(conn)
			}
		}
	}()
	return d
}

func (d *dashboard) follow(conn *websocket.Conn) {
	defer conn.Close()
	for open, sites := true, map[string]shownSite{}; open; {
		var message struct{ Sites []shownSite }
		open = conn.ReadJSON(&message) == nil
		for _, s := range message.Sites {
			old := sites[s.ID]
			if s.Connected == nil {
				s.Connected = old.Connected
			}
			if s.Alarms == nil {
				s.Alarms = old.Alarms
			}
			sites[s.ID] = s
		}
		d.mu.Lock()
		d.sites = maps.Clone(sites)
		if !open {
			d.sites = nil
		}
		d.mu.Unlock()
	}
}

func (d *dashboard) shows(sites []string, level int) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return !slices.ContainsFunc(sites, func(id string) bool {
		s := d.sites[id]
		return s.Connected == nil || !*s.Connected || s.Alarms == nil || len(*s.Alarms) != level
	})
}

// sitesOfBoth makes up two ids in the share of each process.
func sitesOfBoth(a, b *member) (sites []string) {
	for i, count := 0, map[string]int{}; len(sites) < 4; i++ {
		id := fmt.Sprint("well", i)
		if owner := (store.Division{a.name, b.name}).Owner(id); count[owner] < 2 {
			count[owner]++
			sites = append(sites, id)
		}
	}
	return sites
}

func TestAClusterOutlastsTheLossOfABrokerAndACloud(t *testing.T) {
	t.Parallel()
	influx := testpeer.Influx(t)
	e := startEstate(t)
	a := e.startMember("--influx", influx.URL, "--influx-store")
	b := e.startMember("--influx", influx.URL, "--influx-store")
	screens := []*dashboard{watchDashboard(t, a), watchDashboard(t, b)}

	pages := &pager{addr: testpeer.FreeAddr(t), accepted: map[string]int{}}
	pages.open(t, false)
	for _, priority := range []string{"low", "high"} { // one channel would have enough to be sent summaries
		var channel struct{ ID int }
		b.Call("POST", "/notifications/channels", fmt.Sprintf(`{"name": %q, "kind": "webhook", "url": %q, "secret": "whsec_%032d"}`, priority, pages.server.URL, 0), &channel)
		b.Call("POST", "/notifications/routes", fmt.Sprintf(`{"name": %[1]q, "priorities": [%[1]q], "steps": [{"to": [{"channel": %d}]}]}`, priority, channel.ID), nil)
	}

	device, sites := &levels{}, sitesOfBoth(a, b)
	deviceAddr := serveModbus(t, device)
	for unit, id := range sites {
		var login struct{ URL, Password string }
		b.Call("POST", "/sites", `{"id": "`+id+`"}`, &login)
		startGateway(t, siteFile(t, fmt.Sprintf(levelSite, id, login.URL, deviceAddr, unit+1)), login.Password)
	}
	// reach waits until each alarm up to a level is on the screens, and has been paged and noted as paged.
	reach := func(level int, through *member, screens ...*dashboard) {
		t.Helper()
		for _, d := range screens {
			testpeer.Eventually(t, fmt.Sprint("a dashboard to show level ", level), func() bool { return d.shows(sites, level) })
		}
		testpeer.Eventually(t, fmt.Sprint("the pages of level ", level), func() bool {
			var list struct{ Deliveries []any }
			through.Get("/notifications/deliveries?status=delivered", &list)
			return len(list.Deliveries) >= level*len(sites)
		})
	}
	device.level.Store(1)
	reach(1, a, screens...)
	if a.metric("leader") != 1 || b.metric("leader") != 0 || a.metric("ingest_records_total") < 1 || b.metric("ingest_records_total") < 1 {
		t.Fatal("the first process should lead, and both should store")
	}

	// The leader dies with pages in its queue, and so does the survivor's broker.
	pages.open(t, true)
	device.level.Store(2)
	testpeer.Eventually(t, "a page to be refused", func() bool { return pages.refused.Load() > 0 })
	node := e.node(b)
	a.Kill()
	node.Kill()
	killed := time.Now()
	pages.open(t, false)
	device.level.Store(3)
	testpeer.Eventually(t, "the survivor to be live", func() bool { return screens[1].shows(sites, 3) })
	t.Logf("every site and alarm was on the survivor's dashboard %.1f s after the kills", time.Since(killed).Seconds())
	reach(3, b, screens[1])

	// Both return. Then the new leader freezes, is replaced, and wakes.
	node.start()
	a.start()
	a.awaitHealth()
	reach(3, a, screens...)
	noError(t, b.Cmd.Process.Signal(syscall.SIGSTOP))
	device.level.Store(4)
	testpeer.Eventually(t, "the frozen leader to be replaced", func() bool { return a.metric("leader") == 1 })
	reach(4, a, screens[0])
	noError(t, b.Cmd.Process.Signal(syscall.SIGCONT))
	reach(4, b, screens...)

	e.postgres.Crash()
	testpeer.Eventually(t, "both to miss the database", func() bool { return a.metric("healthy") == 0 && b.metric("healthy") == 0 })
	e.postgres.Start(t)
	a.awaitHealth()
	b.awaitHealth()
	for unit, id := range sites {
		wantEveryScanOnce(t, b, id, int(device.reads[unit+1].Load())+1)
		if raised := b.Events("type=alarm&site=" + id); len(raised) != 4 {
			t.Errorf("site %s has the alarms %v", id, raised)
		}
	}
	reach(4, a, screens...)
	pages.server.Close()
	for alarm, times := range pages.accepted {
		if times != 1 || len(pages.accepted) != 4*len(sites) {
			t.Errorf("%s was paged %d times, among %d alarms", alarm, times, len(pages.accepted))
		}
	}
	testpeer.Eventually(t, "readings in InfluxDB", func() bool { return len(influx.Query(`SELECT value FROM readings LIMIT 1`)) > 0 })
}

func wantEveryScanOnce(t *testing.T, m *member, site string, atLeast int) {
	t.Helper()
	var points []cloudtest.Point
	testpeer.Eventually(t, "the newest scans of "+site, func() bool {
		points = m.Series(site, "d.count")
		return len(points) >= atLeast
	})
	for i, p := range points {
		if p.V == nil || *p.V != float64(i+1) {
			t.Fatalf("scan %d of %s is %v", i+1, site, p)
		}
	}
}

func TestANATSClusterLetsTheCloudDecideWhoConnects(t *testing.T) {
	t.Parallel()
	e := startEstate(t)
	m := e.startMember()
	password, otherPassword, url := m.AddSite("se2"), m.AddSite("other"), "tcp://"+e.nodes[1].mqtt
	var site *cloudtest.Device
	testpeer.Eventually(t, "the cluster to take a site", func() bool {
		site, _ = cloudtest.Dial(t, cloudtest.Login(url, "se2", password))
		return site != nil
	})
	if site.Listen(wire.DownTopic("other"), 0) || site.Listen("$SYS/#", 0) || !site.Listen(wire.DownTopic("se2"), 0) {
		t.Error("a site should hear its own topic and no other")
	}
	if _, err := cloudtest.Dial(t, cloudtest.Login(url, "se2", otherPassword)); err == nil {
		t.Error("a wrong password was taken")
	}
	if _, err := cloudtest.Dial(t, cloudtest.Login(url, "other", otherPassword).SetClientID("se2")); err == nil {
		t.Error("one site took another's client id")
	}
	const alarm = `"seq": 1, "t": "2026-03-01T06:00:00Z", "alarm": {"name": "door", "active": true}`
	site.Publish(wire.UpTopic("other"), 0, false, `{"stream": "s", "records": [{`+alarm+`}]}`).Wait()
	testpeer.Eventually(t, "an ack", func() bool {
		site.Send(`{"stream": "s", "records": [{` + alarm + `}]}`)
		return len(site.Down) > 0
	})
	if events := m.Events("type=alarm"); len(events) != 1 || events[0].Site != "se2" {
		t.Errorf("the alarms are %v", events)
	}
	m.Call("POST", "/sites/se2/revoke", "", nil)
	testpeer.Eventually(t, "the revoked site to be cut off", func() bool { return !site.IsConnectionOpen() })

	second := command("cloud", "serve", "--data", t.TempDir(), "--http", "127.0.0.1:0", "--mqtt", "127.0.0.1:0", "--database", e.database)
	if out, err := second.CombinedOutput(); err == nil || !strings.Contains(string(out), "give each of them --cluster") {
		t.Errorf("a cloud without --cluster: %v: %s", err, out)
	}
}
