package uplink

import (
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/forewarn-ews/forewarn/internal/format/cafile"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (r *rig) awaitConnections(n int64) {
	r.t.Helper()
	testpeer.Eventually(r.t, "another attempt to connect", func() bool { return r.link.Connections() >= n })
}

// refused checks that a problem is retried, lets nothing through and is logged once.
func (r *rig) refused(words string) {
	r.t.Helper()
	r.addAlarm()
	r.start()
	r.awaitConnections(4)
	if log := r.log.Output(); strings.Count(log, words) != 1 || r.waiting() != 1 {
		r.t.Errorf("%d records wait, and the log should say %q once:\n%s", r.waiting(), words, log)
	}
}

func TestFailedFirstConnectionIsRetried(t *testing.T) {
	r := newRig(t, nil)
	r.link.Cut()
	r.refused("no connection to the broker")
	r.link.Restore()
	r.delivered()
}

func TestCutsLoseNothing(t *testing.T) {
	r := newRig(t, nil)
	r.impatient()
	cuts := 0
	r.cloud.With(func(s *state) {
		s.Drop = func(m wire.Message) bool {
			if _, ok := m.(*wire.Batch); !ok || r.noise.IntN(2) == 0 || cuts == 12 {
				return false
			}
			cuts++
			r.link.Cut()
			r.link.Restore()
			return cuts%2 == 0 // in turn, the batch or only its ack is lost
		}
	})
	r.backlog(4000)
	r.start()
	if s := r.delivered(); !slices.Contains(s.Statuses, wire.Offline) || r.link.Connections() < 3 {
		t.Errorf("%d connections, with statuses %v", r.link.Connections(), s.Statuses)
	}
}

func TestBrokerRestart(t *testing.T) {
	r := newRig(t, nil)
	r.impatient()
	r.start()
	r.addScans(5)
	r.delivered()
	r.broker.Kill()
	r.addScans(5)
	r.broker.Restart(t)
	r.delivered()
}

func TestHalfOpenLinkIsGivenUp(t *testing.T) {
	r := newRig(t, nil)
	r.impatient()
	r.timing.broker, r.timing.connect = 200*time.Millisecond, time.Second
	r.start()
	r.addScans(1)
	r.delivered()
	r.link.Stall()
	r.addAlarm()
	r.awaitConnections(r.link.Connections() + 1) // this one hangs in its handshake
	r.link.Restore()
	r.delivered()
}

func TestStopIsBoundedOnADeadLink(t *testing.T) {
	r := newRig(t, nil)
	r.timing.farewell = 50 * time.Millisecond
	r.start()
	r.awaitLog("connected to the cloud")
	r.link.Stall()
	r.addAlarm()
	r.stop()
	if r.waiting() != 1 {
		t.Errorf("%d records wait, want the alarm", r.waiting())
	}
}

func TestWrongPassword(t *testing.T) {
	r := newRig(t, nil)
	r.cfg.Password = password + "-mistyped"
	r.refused("refused this site's id or password")
}

func TestOversizedPacketDropsOnlyTheConnection(t *testing.T) {
	r := newRig(t, nil)
	r.start()
	r.awaitLog("connected to the cloud")
	r.cloud.Send(make([]byte, 2*maxIncoming))
	r.awaitConnections(2)
	r.addScans(1)
	r.delivered()
}

// Mosquitto's access lists never refuse a subscription, so this broker is ours.
func TestRefusedSubscription(t *testing.T) {
	r := newRig(t, nil)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	r.cfg.URL = "tcp://" + listener.Addr().String()
	r.start()
	for range 3 {
		conn, err := listener.Accept()
		check(t, err)
		for p, err := packets.ReadPacket(conn); err == nil; p, err = packets.ReadPacket(conn) {
			switch p := p.(type) {
			case *packets.ConnectPacket:
				if p.ClientIdentifier != siteID || p.Username != siteID || !p.CleanSession || p.WillRetain || string(p.WillMessage) != wire.Offline {
					t.Errorf("connected with %v", p)
				}
				check(t, packets.NewControlPacket(packets.Connack).Write(conn))
			case *packets.SubscribePacket:
				ack := packets.NewControlPacket(packets.Suback).(*packets.SubackPacket)
				ack.MessageID, ack.ReturnCodes = p.MessageID, []byte{0x80}
				check(t, ack.Write(conn))
			case *packets.PublishPacket:
				t.Errorf("published to %s with no way to hear an ack", p.TopicName)
			}
		}
		conn.Close()
	}
	if log := r.log.Output(); strings.Count(log, "does not let this site subscribe to forewarn/se2/down") != 1 {
		t.Errorf("the log says:\n%s", log)
	}
}

func TestBackoffIsCappedAndSpread(t *testing.T) {
	w := defaultTiming(0)
	seen := map[time.Duration]bool{}
	for failures := range 1000 {
		d := w.wait(w.backoff, failures)
		seen[d] = true
		if d < time.Second/2 || d > 30*time.Second || failures == 0 && d > time.Second {
			t.Fatalf("waits %v after %d failures", d, failures)
		}
	}
	if len(seen) < 900 {
		t.Errorf("only %d different waits", len(seen))
	}
}

func TestTLS(t *testing.T) {
	const year = 365 * 24 * time.Hour
	for name, c := range map[string]struct {
		host        string
		from, skew  time.Duration
		otherCA     bool
		wantRefusal string
	}{
		"sound":                  {host: "127.0.0.1"},
		"clock in the past":      {host: "127.0.0.1", skew: -50 * year},
		"expired":                {host: "127.0.0.1", from: -2 * year, wantRefusal: "the broker's certificate has expired"},
		"other name":             {host: "cloud.test", wantRefusal: "another host name"},
		"other name, past clock": {host: "cloud.test", skew: -50 * year, wantRefusal: "another host name"},
		"other CA":               {host: "127.0.0.1", otherCA: true, wantRefusal: "not signed by an authority"},
		"other CA, past clock":   {host: "127.0.0.1", otherCA: true, skew: -50 * year, wantRefusal: "not signed by an authority"},
	} {
		t.Run(name, func(t *testing.T) {
			from := time.Now().Add(c.from - time.Hour)
			r := newRig(t, testpeer.NewCertificate(t, c.host, from, from.Add(year)))
			r.skew = c.skew
			if c.otherCA {
				r.cfg.CA = testpeer.NewCertificate(t, c.host, from, from.Add(year)).CA
			}
			if c.wantRefusal != "" {
				r.refused(c.wantRefusal)
				return
			}
			r.addScans(3)
			r.start()
			r.delivered()
		})
	}
}

func TestMissingCAIsReadOnceItAppears(t *testing.T) {
	r := newRig(t, testpeer.NewCertificate(t, "127.0.0.1", time.Now().Add(-time.Hour), time.Now().Add(time.Hour)))
	check(t, os.Rename(r.cfg.CA, r.cfg.CA+".new"))
	r.addScans(1)
	r.start()
	r.awaitLog("cloud.ca cannot be used")
	check(t, os.Rename(r.cfg.CA+".new", r.cfg.CA))
	r.delivered()
}

func TestCAFileAsPeopleSaveIt(t *testing.T) {
	text, err := os.ReadFile(testpeer.NewCertificate(t, "cloud.test", time.Now(), time.Now()).CA)
	check(t, err)
	pem, utf16 := string(text), "\xff\xfe"
	for _, c := range pem {
		utf16 += string(c) + "\x00"
	}
	for content, sound := range map[string]bool{
		"\uFEFF" + pem: true, strings.ReplaceAll(pem, "\n", "\r\n"): true, "Our CA\n\n" + pem: true, utf16: true,
		"": false, pem[:100]: false, "\x30\x82\x01\x00": false,
	} {
		path := filepath.Join(t.TempDir(), "ca.pem")
		check(t, os.WriteFile(path, []byte(content), 0o600))
		_, err := cafile.Read(path)
		if (err == nil) != sound || err != nil && !strings.Contains(err.Error(), "ca.pem holds no PEM certificate") {
			t.Errorf("%.20q gave %v", content, err)
		}
	}
}
