package site

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/figure"
	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// MaxIOA is the highest information object address.
	MaxIOA = 1<<24 - 1
	// maxCommonAddress is the last before the broadcast address.
	maxCommonAddress = 65534
	// maxWindow bounds k and w, and with them the events held in memory.
	maxWindow = 256

	defaultInterrogateEvery = 15 * time.Minute
	defaultCountersEvery    = time.Minute
)

// readIEC104Link reads the keys that both ends of a link have.
func readIEC104Link(s *section, address field) *IEC104Link {
	secure, port := readTLS(s.get("tls")), "2404"
	if secure != nil {
		port = "19998"
	}
	link := DefaultIEC104Link(readAddress(address, port))
	link.TLS = secure
	link.K = s.get("k").whole(link.K, 1, maxWindow)
	link.W = s.get("w").whole(min(link.W, max(link.K*2/3, 1)), 1, link.K)
	const least, most = 100 * time.Millisecond, 255 * time.Second
	link.T0 = s.get("t0").duration(link.T0, least, most)
	link.T1 = s.get("t1").duration(link.T1, least, most)
	link.T2 = s.get("t2").duration(min(link.T2, link.T1/2), least/10, most)
	link.T3 = s.get("t3").duration(link.T3, least, 2*day)
	if link.T2 >= link.T1 {
		s.get("t2").reject(`must be shorter than "t1"`)
	}
	return link
}

// readTLS reads "tls: true", or a block that names files.
func readTLS(f field) *TLS {
	if f.set() && f.node.Kind == yaml.Scalar {
		if f.flag(false) {
			return &TLS{}
		}
		return nil
	}
	s := f.section(f.s.where + ": tls")
	if s == nil {
		return nil
	}
	defer s.done()
	cert, key := s.get("cert"), s.get("key")
	if cert.set() != key.set() {
		s.fail(s.node, `"cert" and "key" go together`)
	}
	return &TLS{CA: s.get("ca").pem(), Cert: cert.pem(), Key: Secret(key.pem()), ServerName: s.get("server_name").text("", wire.MaxName)}
}

// pem reads the PEM file that the key names. Away from the gateway it is empty.
func (f field) pem() string {
	name, ok := f.filled()
	if !ok || f.s.Detached {
		return ""
	}
	raw, err := f.s.ReadFile(f.s.abs(name))
	if err != nil {
		f.reject("cannot be read: %v", withoutPath(err))
		return ""
	}
	text, _ := textfile.Decode(raw, MaxFile) // what is not text holds no PEM
	if !bytes.Contains(text.UTF8, []byte("-----BEGIN ")) {
		f.reject("is not a PEM file (-----BEGIN ...)")
	}
	return string(text.UTF8)
}

// stationKeys reads what only an IEC 104 device and its points have.
type stationKeys struct{ link *IEC104Link }

func (k stationKeys) begin(s *section, d *Device) {
	d.ID = uint16(s.get("id").whole(1, 1, maxCommonAddress))
	d.Source, d.Events, d.Heartbeat = fmt.Sprintln(k.link.Address, d.ID), true, defaultHeartbeat
	d.Station = Station{Zone: time.UTC, InterrogateEvery: defaultInterrogateEvery, CountersEvery: defaultCountersEvery}
}

func (stationKeys) settings(s *section, d *Device) {
	st := &d.Station
	if zone := s.get("timezone"); zone.set() {
		st.Zone = readStationZone(zone)
	}
	st.InterrogateEvery = s.get("interrogate_every").interval(st.InterrogateEvery)
	st.CountersEvery = s.get("counters_every").interval(st.CountersEvery)
	st.FreezeCounters = s.get("freeze_counters").flag(st.FreezeCounters)
	st.SyncClockEvery = s.get("sync_clock_every").interval(st.SyncClockEvery)
}

// interval reads how often something is done, 0 being never.
func (f field) interval(def time.Duration) time.Duration {
	d := f.duration(def, 0, maxDelay)
	if d > 0 && d < time.Second {
		f.reject("is under 1s; 0 means never")
	}
	return d
}

var utcOffset = regexp.MustCompile(`^(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?$`)

// readStationZone also takes an offset such as +01:00, for a clock that stays
// on winter time.
func readStationZone(f field) *time.Location {
	text, _ := f.scalar()
	m := utcOffset.FindStringSubmatch(figure.Plain(text))
	if m == nil {
		return readZone(f)
	}
	offset, _ := time.ParseDuration(m[1] + m[2] + "h" + cmp.Or(m[3], "0") + "m") // the pattern admits nothing else
	return time.FixedZone(text, int(offset.Seconds()))
}

func (stationKeys) point(s *section, _ *Device) Address {
	o := &Object{IOA: readIOA(s.need("ioa"))}
	o.Type = choose(s.get("type"), AnyObject, SinglePoint, DoublePoint, Step, Bitstring, Normalized, Scaled, ShortFloat, Counter)
	var bits field
	o.Bits, bits = readBits(s, 32)
	if bits.set() && o.Type != AnyObject && o.Type != Bitstring {
		bits.fail("applies only to a bit string")
	}
	o.Scale, o.Offset = readScaling(s)
	command := Command{
		IOA:     readIOA(s.get("command")),
		Type:    choose(s.get("command_type"), AnyObject, SinglePoint, DoublePoint),
		Select:  s.get("select").flag(true),
		TimeTag: s.get("command_time_tag").flag(false),
	}
	pulses := []string{"default", "short", "long", "persistent"}
	command.Pulse = slices.Index(pulses, choose(s.get("pulse"), pulses[0], pulses...))
	switch given := s.get("command"); {
	case !given.set() && command != Command{Select: true}:
		s.fail(s.node, `needs "command", the address that switches it`)
	case given.set() && o.Type != AnyObject && !o.Binary():
		given.fail("applies only to single and double points")
	case given.set():
		o.Command = &command
	}
	return o
}

func (stationKeys) end(*Device) {}

func readIOA(f field) uint32 { return uint32(f.whole(0, 1, MaxIOA)) }

func (o *Object) checkOutput(s *section, out *Output) {
	switch {
	case o.Command == nil:
		s.get("point").reject(`cannot be switched; give the point a "command"`)
	case min(out.On, out.Off) != 0 || max(out.On, out.Off) != 1:
		s.fail(s.node, `"on" and "off" must be 1 and 0, or 0 and 1`)
	}
}
