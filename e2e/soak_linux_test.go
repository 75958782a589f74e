package e2e

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/simulators/soak"
)

// usualRate, in bits a second, keeps a week's backlog on its way through the first faults.
const usualRate = 2_000_000

// The parts of the soak. Only the long form has the last.
const (
	withBuiltIn   = "built-in broker"
	withMosquitto = "Mosquitto"
	withPostgres  = "PostgreSQL"
)

// TestSoak is the short form of `make soak`, which sets these variables. It
// does each fault once, and then draws faults until there have been SOAK_KILLS
// kills. It fails if that takes longer than SOAK_TIME.
func TestSoak(t *testing.T) {
	seed, err := strconv.ParseUint(cmp.Or(os.Getenv("SOAK_SEED"), "1"), 10, 63)
	noError(t, err)
	kills, err := strconv.Atoi(cmp.Or(os.Getenv("SOAK_KILLS"), "0"))
	noError(t, err)
	limit, err := time.ParseDuration(cmp.Or(os.Getenv("SOAK_TIME"), "30m"))
	noError(t, err)
	t.Logf("seed %d, %d kills, at most %v", seed, kills, limit)
	end := time.Now().Add(limit)
	parts := []string{withBuiltIn, withMosquitto, withPostgres}
	if kills == 0 {
		parts = parts[:2]
	}
	for i, part := range parts {
		t.Run(part, func(t *testing.T) {
			t.Parallel()
			r := newSoakRig(t, 2*seed+uint64(i), part)
			r.long = kills > 0
			r.begin(r.long || i == 0)
			faults, want := r.faults(), (kills+i)/len(parts)
			for n, f := range faults {
				// The short form gives each broker the kills, and half of the rest.
				if r.long || f.name == "" || (len(faults)-n)%2 == i || n == len(faults)-1 {
					r.strike(f)
				}
			}
			for r.kills < want && time.Now().Before(end) {
				r.strike(r.draw(faults))
			}
			if r.kills < want {
				t.Errorf("only %d of %d kills within %v", r.kills, want, limit)
			}
			r.finish()
			r.report(r.audit())
			r.plant()
		})
	}
}

func (r *soakRig) begin(week bool) {
	if week {
		s := r.sites[0]
		noError(r.t, soak.WeekOffline(r.t.Context(), s.data(), s.device, time.Now(), r.random))
		r.done["weeks offline"]++
	}
	for _, s := range r.sites {
		s.link.Throttle(usualRate)
		r.startGateway(s)
	}
}

// finish has each device recover and then trip for good, and wants the cloud
// to show both. It ends with the gateways dead and the cloud started afresh.
func (r *soakRig) finish() {
	r.catchUp(r.sites...)
	r.awaitCloud()
	time.Sleep(time.Until(r.future))
	for _, tripped := range []bool{true, false, true} {
		for _, s := range r.sites {
			s.device.Hold(tripped)
		}
		r.catchUp(r.sites...)
		for _, s := range r.sites {
			r.await(fmt.Sprint(s.id, " to show tripped: ", tripped), func() bool { return showsTrip(r.API, s.id, tripped) })
		}
	}
	for _, s := range r.sites {
		s.device.Note(func(run *soak.Run, polls int) { run.Owed = polls })
		r.catchUp(s)
		r.kill("gateway", s.gateway)
		s.tap.Close()
	}
	r.killCloud(nil)
	r.awaitCloud()
	for _, s := range r.sites {
		if !showsTrip(r.API, s.id, true) {
			r.t.Errorf("the stored state of %s is not that it has tripped", s.id)
		}
	}
}

func (r *soakRig) report(a *soak.Audit) {
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(r.done)) {
		fmt.Fprintf(&text, "%5d %s\n", r.done[name], name)
	}
	notices := map[string]int{}
	for _, e := range r.Events("limit=1000&type=gateway") {
		notices[e.Name]++
	}
	disks := "a tmpfs with no room left"
	if r.disk.holder == 0 {
		disks = "a limit on the size of files"
	}
	r.t.Logf("\n%sa full disk was %s\nnotices: %v\n%v", &text, disks, notices, a)
	if len(a.Lost)+len(a.Doubled) > 0 {
		r.t.Fatalf("lost:\n%s\nstored twice:\n%s", firstLines(a.Lost), firstLines(a.Doubled))
	}
	if len(a.Wrong) > 0 {
		r.t.Fatalf("wrong about the present:\n%s", firstLines(a.Wrong))
	}
	if a.AckedScans == 0 || a.Alarms == 0 {
		r.t.Error("too little happened")
	}
}

func firstLines(lines []string) string { return strings.Join(lines[:min(len(lines), 20)], "\n") }

// plant shows that the audit can fail. The loss is a restore with no gateway
// left to mend it, and the double is a stored scan sent in another stream.
func (r *soakRig) plant() {
	r.restoreCloud()
	r.awaitCloud()
	s := r.sites[1]
	scans := r.Series(s.id, "d.count")
	scan := scans[slices.IndexFunc(scans, func(p cloudtest.Point) bool { return p.V != nil })]
	cloudtest.Connect(r.t, cloudtest.Login("tcp://"+r.broker, s.id, s.password)).Send(fmt.Sprintf(
		`{"stream": "planted", "records": [{"seq": 1, "t": %q, "values": {"d.count": %f}}]}`, scan.T.Format(time.RFC3339Nano), *scan.V))
	r.await("the planted scan", func() bool { return len(r.Series(s.id, "d.count")) > len(scans) })
	a := r.audit()
	r.t.Logf("with a loss and a double planted, the audit has %d and %d findings", len(a.Lost), len(a.Doubled))
	if len(a.Lost) == 0 || len(a.Doubled) == 0 {
		r.t.Error("the audit missed what was planted")
	}
}
