package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/simulators/soak"
)

// fault is one kind of harm. Each leaves every process running.
type fault struct {
	name   string // in the summary; empty if only its kills are counted
	weight int    // how often it is drawn
	// gentle ones cost a gateway no acked record, so a restore may follow.
	gentle bool
	do     func(*soakSite)
}

func (r *soakRig) faults() []fault {
	faults := []fault{
		{"", 150, true, r.killGateway},
		{"", 70, true, r.killCloud},
		{"slow links", 15, true, r.slowLink},
		{"half-open links", 10, true, r.stallLink},
		{"clock steps", 6, true, r.stepClock},
		{"torn outboxes", 20, false, r.tearGateway},
		{"full gateway disks", 5, false, r.fillGateway},
		{"cut links", 20, true, r.cutLink},
		{"torn database logs", 20, true, r.tearCloud},
		{"full cloud disks", 3, false, r.fillCloud},
		{"restores from a backup", 2, false, r.restore},
	}
	faults = slices.Insert(faults, 5, r.mishaps()...)
	if r.mosquitto != nil {
		faults = slices.Insert(faults, 2, fault{"", 70, true, r.killBroker})
	}
	if r.postgres != nil { // its files are out of the cloud's hands
		faults = slices.DeleteFunc(faults, func(f fault) bool { return f.name == "torn database logs" || f.name == "full cloud disks" })
		faults = slices.Insert(faults, 2, fault{"", 40, true, r.crashPostgres})
	}
	return faults
}

func (r *soakRig) draw(faults []fault) fault {
	var hat []fault
	for _, f := range faults {
		hat = append(hat, slices.Repeat([]fault{f}, f.weight)...)
	}
	return hat[r.random.IntN(len(hat))]
}

// strike aims most faults at a site whose acks are flowing, and the others at
// whatever recovery is under way.
func (r *soakRig) strike(f fault) {
	s := r.sites[r.random.IntN(len(r.sites))]
	if acks := s.tap.Progress().Acks; r.random.IntN(4) > 0 && within(time.Second, func() bool { return s.tap.Progress().Acks > acks }) {
		r.done["faults that struck while acks flowed"]++
	}
	r.pause(400 * time.Millisecond)
	f.do(s)
	if f.name != "" {
		r.done[f.name]++
	}
}

func (r *soakRig) killGateway(s *soakSite) {
	r.kill("gateway", s.gateway)
	r.startGateway(s)
}

func (r *soakRig) killCloud(*soakSite) {
	r.kill("cloud", r.cloud)
	r.startCloud()
}

func (r *soakRig) killBroker(*soakSite) {
	r.kill("broker", r.mosquitto.Process)
	r.mosquitto.Restart(quietTB{r.t})
}

// crashPostgres lets the cloud get started first, since it will not without its database.
func (r *soakRig) crashPostgres(*soakSite) {
	r.awaitCloud()
	r.postgres.Crash()
	r.kills++
	r.done["crashes of PostgreSQL"]++
	r.pause(500 * time.Millisecond)
	r.postgres.Start(r.t)
}

func (r *soakRig) cutLink(s *soakSite) {
	s.link.Cut()
	r.pause(500 * time.Millisecond)
	s.link.Restore()
}

// slowLink lasts through a kill, which finds records and acks on their way.
func (r *soakRig) slowLink(s *soakSite) {
	s.link.Throttle([]int{2400, 9600, 64_000}[r.random.IntN(3)])
	r.pause(time.Second)
	[]func(*soakSite){r.killGateway, r.killCloud}[r.random.IntN(2)](s)
	r.pause(time.Second)
	s.link.Throttle(usualRate)
}

// stallLink sometimes leaves the gateway to find out for itself.
func (r *soakRig) stallLink(s *soakSite) {
	s.link.Stall()
	r.pause(500 * time.Millisecond)
	s.link.Restore()
	if r.random.IntN(6) > 0 || !r.long {
		r.killGateway(s) // the broker still holds the old connection
		return
	}
	r.catchUp(s)
	r.done["half-open links that the gateway found out"]++
}

// stepClock gives the gateway a wrong time and then the right one, each while
// it runs or as it starts.
func (r *soakRig) stepClock(s *soakSite) {
	const near = 5 * time.Second // a step that the cloud believes
	for _, skew := range []time.Duration{[]time.Duration{near, -near, time.Hour, -time.Hour, -26 * time.Hour}[r.random.IntN(5)], 0} {
		s.tap.Skew(skew)
		[]func(*soakSite){r.killGateway, r.cutLink}[r.random.IntN(2)](s)
		r.catchUp(s)
		r.pause(500 * time.Millisecond)
	}
	r.future = time.Now().Add(near)
}

func (r *soakRig) tearGateway(s *soakSite) {
	r.catchUp(s)  // the newest file of scans must be this run's
	if r.coin() { // so that some of what is torn was never sent
		s.link.Cut()
		first := s.device.Next()
		r.await("more polls", func() bool { return s.device.Next() > first+5 })
	}
	r.kill("gateway", s.gateway)
	s.device.Note(func(run *soak.Run, _ int) { run.ScansSpoilt = true })
	tearOutbox(r.t, s.data(), r.random)
	s.link.Restore()
	r.startGateway(s)
}

func (r *soakRig) tearCloud(*soakSite) {
	r.awaitCloud() // so that it has a log
	r.kill("cloud", r.cloud)
	tearWAL(r.t, r.data(), r.random)
	r.startCloud()
}

// fillGateway holds the outbox's files open, so that deleting them gains it
// nothing, until it has given up every scan and still cannot write.
func (r *soakRig) fillGateway(s *soakSite) {
	r.catchUp(s)
	s.device.Note(func(run *soak.Run, _ int) { run.ScansSpoilt = true })
	offline, killed, said := r.coin(), r.coin(), len(s.gateway.Output())
	if offline {
		s.link.Cut()
	}
	held := map[string]*os.File{}
	r.await("the gateway to run out of room", func() bool {
		for _, path := range segments(r.t, s.data(), "?") {
			if held[path] == nil {
				held[path], _ = os.Open(path) // nil if it has just gone
			}
		}
		s.disk.fill(s.gateway)
		return strings.Contains(s.gateway.Output()[said:], "cannot write the outbox")
	})
	r.pause(time.Second)
	if killed {
		s.device.Note(func(run *soak.Run, _ int) { run.AlarmsSpoilt = true })
		r.kill("gateway", s.gateway)
	}
	for _, f := range held {
		f.Close()
	}
	s.disk.free(s.gateway)
	s.link.Restore()
	if killed {
		r.startGateway(s)
		return
	}
	r.await("both lanes to be written again", func() bool {
		out := s.gateway.Output()
		return strings.Count(out, "can be written again") == strings.Count(out, "cannot write the outbox")
	})
}

// fillCloud also wants the broker to go on taking connections meanwhile.
func (r *soakRig) fillCloud(s *soakSite) {
	r.catchUp(s)
	said := len(r.cloud.Output())
	r.await("the cloud to run out of room", func() bool {
		r.disk.fill(r.cloud)
		return strings.Contains(r.cloud.Output()[said:], "cannot store records")
	})
	for range 40 { // more sessions than fit in a file's last block
		r.await("the broker to take a connection", func() bool {
			d, err := cloudtest.Dial(r.t, r.visitor) // refused at times, while the last one is closing
			if err == nil {
				d.Disconnect(250)
			}
			return err == nil
		})
	}
	r.pause(time.Second)
	if r.coin() && r.long {
		r.kill("cloud", r.cloud)
		defer r.startCloud()
	} else {
		defer r.catchUp(s)
	}
	r.disk.free(r.cloud)
}

// restore makes a backup while the cloud serves, goes on through other faults,
// and then loses the cloud's folder.
func (r *soakRig) restore(*soakSite) {
	r.catchUp(r.sites...) // so that the backup has what earlier faults took from the gateways
	r.backup = filepath.Join(r.t.TempDir(), "backup")
	r.run("backup", r.backup)
	gentle, more := slices.DeleteFunc(r.faults(), func(f fault) bool { return !f.gentle }), 0
	if r.long {
		more = 10
	}
	r.strike(gentle[0])
	for range more {
		r.strike(r.draw(gentle))
	}
	r.catchUp(r.sites...)
	r.restoreCloud()
	r.awaitCloud()
	for _, s := range r.sites {
		r.await(s.id+" to say that it sends again", func() bool {
			return len(r.Events("q=sent+again&site="+s.id)) > r.done["restores from a backup"]
		})
	}
	r.catchUp(r.sites...)
}

func (r *soakRig) restoreCloud() {
	r.kill("cloud", r.cloud)
	noError(r.t, os.RemoveAll(r.data()))
	if r.postgres != nil {
		r.database = r.postgres.NewDatabase(r.t)
	}
	r.run("restore", r.backup)
	r.startCloud()
}
