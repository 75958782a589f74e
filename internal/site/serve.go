package site

import (
	"fmt"
	"net"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxAllowed   = 8
	defaultQueue = 10_000
	maxQueue     = 50_000
)

// Serve says what other systems may read from the gateway. None may write.
type Serve struct {
	IEC104, Modbus *Server // nil: off
	// Remote lets a revision from the cloud open a server. Only the site file's own counts.
	Remote bool
}

// Server is one listener and what it offers.
type Server struct {
	Protocol Protocol
	Listen   string         // host:port
	Allow    []netip.Prefix // who may connect; never empty
	ID       uint16         // the common address; a Modbus server answers as any unit
	Items    []Served

	// Of IEC 104.
	Link  *IEC104Link
	Zone  *time.Location
	Queue int // changes kept for each centre while it is away
}

// Served is one thing on offer. Exactly one of Point, Alarm and Asset is set.
type Served struct {
	Point, Alarm, Asset string
	// State makes an asset a bit that is 1 in that state. Without it, the
	// asset is the number of its state.
	State    wire.AssetState
	Binary   bool // as far as the site file tells
	Deadband *Deadband
	Address  Address // an *Object or a *Register
}

// Name is the thing's name, after its kind unless it is a point.
func (s *Served) Name() string {
	switch {
	case s.Alarm != "":
		return "alarm " + s.Alarm
	case s.Asset != "":
		return strings.TrimSpace("asset " + s.Asset + " " + string(s.State))
	}
	return s.Point
}

// Servers lists those that are on.
func (s Serve) Servers() []*Server {
	return slices.DeleteFunc([]*Server{s.IEC104, s.Modbus}, func(s *Server) bool { return s == nil })
}

// Allows reports whether a client at that address may connect.
func (s *Server) Allows(client net.Addr) bool {
	at, err := netip.ParseAddrPort(client.String())
	return err == nil && slices.ContainsFunc(s.Allow, func(p netip.Prefix) bool { return p.Contains(at.Addr().Unmap().WithZone("")) })
}

// OpensLike reports whether both are open at the same place, to the same clients.
func (s *Server) OpensLike(other *Server) bool {
	return other != nil && s.Listen == other.Listen && slices.Equal(s.Allow, other.Allow) &&
		(s.Link == nil || reflect.DeepEqual(s.Link.TLS, other.Link.TLS))
}

func readServe(s *section) (serve Serve) {
	if s == nil {
		return serve
	}
	defer s.done()
	serve.Remote = s.get("remote").flag(false)
	if station := s.get("iec104").section("serve: iec104"); station != nil {
		link := readIEC104Link(station, field{s: station})
		port := "2404"
		if link.TLS != nil {
			port = "19998"
		}
		server := readServer(station, IEC104, port, readServedObject)
		server.Link, server.Zone, link.Address = link, readStationZone(station.get("timezone")), server.Listen
		server.ID = uint16(station.get("id").whole(1, 1, maxCommonAddress))
		server.Queue = station.get("queue").whole(defaultQueue, 100, maxQueue)
		if link.TLS != nil && link.TLS.Cert == "" && !s.Detached {
			station.get("tls").fail(`a server needs "cert" and "key"`)
		}
		serve.IEC104 = server
		station.done()
	}
	if unit := s.get("modbus").section("serve: modbus"); unit != nil {
		serve.Modbus = readServer(unit, Modbus, "502", readServedRegister)
		unit.get("id").whole(1, 0, 255) // any is answered
		unit.done()
	}
	return serve
}

func readServer(s *section, protocol Protocol, defaultPort string, address func(*section, *Served) Address) *Server {
	server := &Server{Protocol: protocol, Listen: "127.0.0.1:" + defaultPort}
	listen := s.get("listen")
	if text, ok := listen.filled(); ok {
		if strings.HasPrefix(text, ":") {
			text = "0.0.0.0" + text
		}
		server.Listen, ok = hostPort(text, defaultPort)
		if !ok || digits.MatchString(text) {
			listen.reject("is not address:port, such as 192.168.1.5:%s", defaultPort)
		}
		listen.claim("listen", server.Listen)
	}
	for _, f := range s.get("allow").list(maxAllowed) {
		text, ok := f.filled()
		prefix, err := netip.ParsePrefix(text)
		if addr, addrErr := netip.ParseAddr(text); addrErr == nil {
			prefix, err = netip.PrefixFrom(addr.Unmap(), addr.Unmap().BitLen()), nil
		}
		if ok && err != nil {
			f.reject("is not an IP address, or a network such as 10.1.2.0/24")
		}
		server.Allow = append(server.Allow, prefix.Masked())
	}
	if len(server.Allow) == 0 {
		host, _, _ := net.SplitHostPort(server.Listen)
		ip := net.ParseIP(host)
		if !strings.EqualFold(host, "localhost") && !ip.IsLoopback() {
			listen.fail(`beyond this machine it needs "allow", the addresses that may connect`)
		}
		server.Allow = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}
		if ip != nil && ip.To4() == nil {
			server.Allow[0] = netip.MustParsePrefix("::1/128")
		}
	}
	for _, ps := range s.need("points").sections(s.where+": point", wire.MaxPoints) {
		item := readServed(ps)
		item.Address = address(ps, &item)
		server.Items = append(server.Items, item)
		ps.done()
	}
	return server
}

func readServed(s *section) (item Served) {
	switch f := s.oneOf("point", "alarm", "asset"); f.key {
	case "point":
		item.Point = f.point()
		item.Binary = new(s.points[item.Point]).Binary()
	case "alarm":
		item.Alarm, item.Binary = f.among(s.cfg.alarmNames()), true
	case "asset":
		var names []string
		for _, a := range s.cfg.Assets {
			names = append(names, a.Name)
		}
		item.Asset, item.State = f.among(names), choose(s.get("state"), "", wire.AssetStates[1:]...)
		item.Binary = item.State != ""
	}
	return item
}

func (c *Config) alarmNames() (names []string) {
	for _, a := range c.Alarms {
		names = append(names, a.Name)
	}
	for i := range c.Ports {
		names = append(names, c.Ports[i].AlarmName())
	}
	for d := range c.Devices() {
		names = append(names, d.AlarmName())
	}
	return names
}

// among reads one of the names, in any letter case.
func (f field) among(names []string) string {
	text, ok := f.filled()
	i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, text) })
	if i >= 0 {
		return names[i]
	}
	if ok && !f.s.incomplete {
		f.reject("is no %s of this site", f.key)
	}
	return text
}

func readServedObject(s *section, item *Served) Address {
	ioa := s.need("ioa")
	o := &Object{IOA: readIOA(ioa), Type: choose(s.get("type"), AnyObject, SinglePoint, DoublePoint, ShortFloat), Scale: 1}
	if o.IOA != 0 {
		ioa.claim("served", o.Where())
	}
	band := Point{Address: o}
	readDeadband(s.get("deadband"), &band)
	item.Deadband = band.Deadband
	return o
}

func readServedRegister(s *section, item *Served) Address {
	address := s.oneOf(string(Holding), string(Input), string(Coil), string(Discrete))
	r := &Register{Table: Table(address.key), Address: readRegister(address), Order: readOrder(s.get("order"), ABCD)}
	kind := s.get("type")
	r.Type = readType(kind, r.Table)
	if !kind.set() && !r.Table.bits() && item.Point != "" && !item.Binary {
		r.Type = Float32
	}
	r.Scale, r.Offset = readScaling(s)
	if int(r.Address)+r.Type.Words() > 1<<16 {
		address.fail("a %s here runs past the last address, 65535", r.Type)
	}
	for word := range r.Type.Words() {
		if address.set() {
			address.claim("served", fmt.Sprint(r.Table, " ", int(r.Address)+word))
		}
	}
	return r
}
