package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/simulators/soak"
)

// mishaps are faults after which the records alone would leave the cloud wrong
// about the present. Each waits for it to agree with the device.
func (r *soakRig) mishaps() []fault {
	return []fault{
		{"folders put back", 5, false, r.putFolderBack},
		{"outboxes that lost a restoration", 5, false, r.loseRestoration},
		{"boxes replaced", 5, false, r.replaceBox},
		{"clocks 4 minutes fast", 3, false, r.setClockFast},
		{"second boxes", 2, false, r.addSecondBox},
	}
}

// shown is how the cloud says that a site stands.
func (r *soakRig) shown(s *soakSite) (shown soak.Shown) {
	var view struct {
		Alarms []struct{ Name, Source string }
		Assets []struct{ State string }
	}
	r.Get("/sites/"+s.id, &view)
	for _, a := range view.Alarms {
		if a.Source == "gateway" {
			shown.Alarms = append(shown.Alarms, a.Name)
		}
	}
	for _, a := range view.Assets {
		shown.States = append(shown.States, a.State)
	}
	return shown
}

// settle holds the device tripped or not, and waits for the cloud to agree.
func (r *soakRig) settle(s *soakSite, tripped bool) {
	r.t.Helper()
	r.awaitCloud()
	s.device.Hold(tripped)
	r.catchUp(s)
	r.await(fmt.Sprint(s.id, " to agree with its device, which has tripped: ", tripped), func() bool { return s.device.Agrees(r.shown(s)) })
}

// forget has the gateway lose what it recorded after a trip: the restoration.
// It starts again with the device tripped anew, and so sees no change.
func (r *soakRig) forget(s *soakSite, prepare func() (spoil func())) {
	r.settle(s, true)
	spoil := prepare()
	r.settle(s, false)
	r.kill("gateway", s.gateway)
	spoil()
	s.device.Hold(true)
	r.startGateway(s)
	s.device.Note(func(run *soak.Run, _ int) { run.BeganRaised = true })
	r.settle(s, true)
	s.device.Release()
}

func (r *soakRig) putFolderBack(s *soakSite) {
	r.forget(s, func() func() {
		image := filepath.Join(r.t.TempDir(), "image")
		r.await("a copy of the folder", func() bool { return os.RemoveAll(image) == nil && os.CopyFS(image, os.DirFS(s.data())) == nil })
		return func() {
			noError(r.t, os.RemoveAll(s.data()))
			noError(r.t, os.CopyFS(s.data(), os.DirFS(image)))
		}
	})
}

func (r *soakRig) loseRestoration(s *soakSite) {
	r.forget(s, func() func() {
		sound := map[string]int64{}
		for _, path := range segments(r.t, s.data(), "e") {
			if info, err := os.Stat(path); err == nil {
				sound[path] = info.Size()
			}
		}
		return func() {
			for _, path := range segments(r.t, s.data(), "e") {
				rewrite(r.t, path, func(b []byte) []byte { clear(b[min(int(sound[path]), len(b)):]); return b })
			}
		}
	})
}

// replaceBox does so while an alarm stands, which may end meanwhile.
func (r *soakRig) replaceBox(s *soakSite) {
	r.settle(s, true)
	r.kill("gateway", s.gateway)
	noError(r.t, os.RemoveAll(s.data()))
	stands := r.coin()
	s.device.Hold(stands)
	r.startGateway(s)
	r.settle(s, stands)
	s.device.Release()
}

func (r *soakRig) setClockFast(s *soakSite) {
	s.tap.Skew(4 * time.Minute)
	r.cutLink(s)
	r.settle(s, true)
	r.settle(s, false)
	s.tap.Skew(0)
	r.killGateway(s)
	r.settle(s, true)
	s.device.Release()
}

// addSecondBox starts one that knows nothing of the trip, and whose own device never answers.
func (r *soakRig) addSecondBox(s *soakSite) {
	r.settle(s, true)
	before := len(r.Events("q=Two+boxes&site=" + s.id))
	second := startGateway(r.t, siteFile(r.t, fmt.Sprintf(`site: %s
cloud: {url: "tcp://%s", password: "${FOREWARN_PASSWORD}", send_every: 50ms}
buses: [{tcp: %q, devices: [{name: other, every: 50ms, points: [{name: v, holding: 0}]}]}]
`, s.id, s.link.Addr(), testpeer.FreeAddr(r.t))), s.password)
	r.await("the cloud to notice", func() bool { return len(r.Events("q=Two+boxes&site="+s.id)) > before })
	if shown := r.shown(s); !slices.Contains(shown.Alarms, "trip") {
		r.t.Errorf("with two boxes, %s shows %+v", s.id, shown)
	}
	second.Kill()
	r.killCloud(s) // or it would wait ten minutes to be sure that the second has gone
	r.settle(s, true)
	s.device.Release()
}
