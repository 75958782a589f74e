package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/simulators/badlink"
	"github.com/forewarn-ews/forewarn/simulators/soak"
)

// soakRig is a cloud, perhaps Mosquitto or PostgreSQL, and sites whose traffic passes through
// a bad link and then a tap.
type soakRig struct {
	cloudtest.API
	t      *testing.T
	random *rand.Rand
	long   bool // there is time for faults that take half a minute

	cloud     *testpeer.Process
	disk      *volume
	http      string
	broker    string                   // host:port
	mosquitto *testpeer.Mosquitto      // nil with the built-in broker
	postgres  *testpeer.PostgresServer // nil with SQLite
	database  string                   // its URL
	sites     []*soakSite
	visitor   *mqtt.ClientOptions // of a site that only ever connects

	backup string    // the newest, if one was made
	future time.Time // the latest that a stepped clock may have believably reached
	done   map[string]int
	kills  int
}

type soakSite struct {
	id, password string
	device       *soak.Device
	deviceAddr   string
	tap          *soak.Tap
	link         *badlink.Link
	disk         *volume
	gateway      *testpeer.Process
}

func newSoakRig(t *testing.T, seed uint64, part string) *soakRig {
	r := &soakRig{t: t, random: rand.New(rand.NewPCG(seed, 0)), disk: newVolume(t, 256<<20), http: testpeer.FreeAddr(t), done: map[string]int{}}
	r.broker = testpeer.FreeAddr(t)
	if part == withPostgres {
		r.postgres = testpeer.StartPostgres(t)
		r.database = r.postgres.NewDatabase(t)
	}
	if part == withMosquitto {
		r.mosquitto = testpeer.StartMosquitto(t, testpeer.MosquittoOptions{})
		r.broker = r.mosquitto.Addr
	}
	r.API = cloudtest.API{T: t, URL: "http://" + r.http, Token: strings.TrimSpace(r.run("token", "--role", "admin"))}
	r.startCloud()
	r.awaitCloud()
	for _, id := range []string{"se1", "se2"} {
		r.sites = append(r.sites, r.newSite(id))
	}
	r.visitor = cloudtest.Login("tcp://"+r.broker, "visitor", r.AddSite("visitor"))
	return r
}

func (r *soakRig) newSite(id string) *soakSite {
	s := &soakSite{id: id, password: r.AddSite(id), device: &soak.Device{}, disk: newVolume(r.t, 32<<20)}
	s.deviceAddr = serveModbus(r.t, s.device)
	var err error
	s.tap, err = soak.StartTap(r.broker)
	noError(r.t, err)
	r.t.Cleanup(s.tap.Close)
	s.link, err = badlink.Start(s.tap.Addr())
	noError(r.t, err)
	r.t.Cleanup(func() { s.link.Close() })
	return s
}

func (s *soakSite) data() string { return filepath.Join(s.disk.path, "data") }

func (r *soakRig) data() string { return filepath.Join(r.disk.path, "data") }

func (r *soakRig) cloudCommand(args ...string) *exec.Cmd {
	if r.postgres != nil {
		args = append(args, "--database", r.database)
	}
	return r.disk.enter(command("cloud", append(args, "--data", filepath.Join(r.disk.inside, "data"))...))
}

// run gives the output of a cloud command that must succeed.
func (r *soakRig) run(args ...string) string {
	cmd, complaint := r.cloudCommand(args...), &strings.Builder{}
	cmd.Stderr = complaint
	out, err := cmd.Output()
	if err != nil {
		r.t.Fatalf("cloud %v: %v: %s", args, err, complaint)
	}
	return string(out)
}

// quietTB keeps the output of a thousand processes out of a failure's report.
type quietTB struct{ *testing.T }

func (quietTB) Failed() bool { return false }

// explain reports the state of a rig that has stopped making progress. The
// processes that are running end with a dump of their goroutines.
func (r *soakRig) explain() {
	show := func(name string, p *testpeer.Process) {
		p.Signal(syscall.SIGQUIT)
		routine := regexp.MustCompile(`(?m)^(.*msg="(alarm r|asset state)|runtime\.|\s+\S*/src/runtime/).*\n`)
		r.t.Logf("%s said:\n%.40000s", name, routine.ReplaceAllString(p.Output(), ""))
	}
	r.t.Log("so far: ", r.done)
	for _, s := range r.sites {
		if s.gateway != nil {
			r.t.Logf("%s is at reading %d, with %+v after %d connections", s.id, s.device.Next(), s.tap.Progress(), s.link.Connections())
			show(s.id, s.gateway)
		}
	}
	show("the cloud", r.cloud)
}

func (r *soakRig) startCloud() {
	flags := []string{"serve", "--http", r.http, "--mqtt", r.broker}
	if r.mosquitto != nil {
		flags[3], flags[4] = "--broker", r.mosquitto.URL()
	}
	r.cloud = testpeer.Start(quietTB{r.t}, r.cloudCommand(flags...))
}

func (r *soakRig) awaitCloud() {
	r.await("the cloud to serve", func() bool { return strings.Contains(r.cloud.Output(), "serving") })
}

func (r *soakRig) startGateway(s *soakSite) {
	text := soak.SiteFile(s.id, s.link.Addr(), s.deviceAddr, s.device.NewRun()) + fmt.Sprintf("data: %q\n", filepath.Join(s.disk.inside, "data"))
	cmd := s.disk.enter(command("gateway", "run", "--config", siteFile(r.t, text)))
	cmd.Env = append(os.Environ(), "FOREWARN_PASSWORD="+s.password)
	s.gateway = testpeer.Start(quietTB{r.t}, cmd)
}

// kill also fails the test if the process had ended by itself.
func (r *soakRig) kill(what string, p *testpeer.Process) {
	p.Kill()
	if p.Cmd.ProcessState.Exited() {
		r.t.Fatalf("the %s had ended by itself, with %v:\n%s", what, p.Cmd.ProcessState, p.Output())
	}
	r.kills++
	r.done["kills of the "+what]++
}

// await has the patience for the longest pauses between connections and
// between Hellos, one after the other.
func (r *soakRig) await(what string, ok func() bool) {
	r.t.Helper()
	if !within(3*time.Minute, ok) {
		r.explain()
		r.t.Fatalf("gave up waiting for %s", what)
	}
}

func within(patience time.Duration, ok func() bool) bool {
	for end := time.Now().Add(patience); !ok(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(end) {
			return false
		}
	}
	return true
}

// catchUp waits until a poll that is yet to come is acked, and so all before it.
func (r *soakRig) catchUp(sites ...*soakSite) {
	r.t.Helper()
	for _, s := range sites {
		// The patience is for each step, so a long backlog may take what it needs.
		for next, got := s.device.Next(), s.tap.Progress().Count; got < next; got = s.tap.Progress().Count {
			r.await(s.id+" to catch up", func() bool { return s.tap.Progress().Count > got })
		}
	}
}

// pause lets a fault last, or picks the moment for the next. Nothing depends on its length.
func (r *soakRig) pause(most time.Duration) { time.Sleep(time.Duration(r.random.Int64N(int64(most)))) }

func (r *soakRig) coin() bool { return r.random.IntN(2) == 0 }

// audit compares the cloud with the books, reading it only through its API.
func (r *soakRig) audit() *soak.Audit {
	a := &soak.Audit{}
	for _, s := range r.sites {
		var stored []soak.Entry
		for _, p := range r.Series(s.id, "d.count") {
			if p.V != nil {
				stored = append(stored, soak.Entry{Count: int(*p.V), Time: p.T.UnixMilli()})
			}
		}
		for _, e := range r.Events("limit=1000&site=" + s.id) {
			if e.Detail == store.MendedDetail { // the cloud's own, and checked by how the site stands
				continue
			}
			if given, err := time.Parse(time.RFC3339Nano, strings.TrimPrefix(e.Detail, "The site gave the time as ")); err == nil {
				e.T = given
			}
			stored = append(stored, soak.Entry{Text: e.Text, Time: e.T.UnixMilli()})
		}
		a.Site(s.id, s.device, s.tap, stored)
		a.Present(s.id, s.device, r.shown(s))
	}
	return a
}
