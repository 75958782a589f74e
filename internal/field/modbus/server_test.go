package modbus

import (
	"encoding/hex"
	"errors"
	"net"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
)

func testServer(t testing.TB) *Server {
	cfg, err := site.Parse([]byte(`site: s
buses: [{tcp: plc, devices: [{name: d, points: [{name: n, input: 0}, {name: b, coil: 0}]}]}]
serve: {modbus: {allow: 192.0.2.1, points: [{point: d.n, holding: 1, order: CDAB}, {point: d.n, holding: 4, type: int16, scale: 0.001},
  {point: d.b, discrete: 9}, {point: d.b, discrete: 20}]}}`), site.Source{})
	must(t, err)
	s := NewServer(cfg.Serve.Modbus)
	for i, v := range []float64{77.5146, 77.5146, 1} {
		s.Set(i, field.Update{Value: good(v)})
	}
	return s
}

func TestServerReplies(t *testing.T) {
	s := testServer(t)
	for request, want := range map[string]string{
		"0300000005": "030a0000077a429b00008000", // too large for its int16
		"0300020001": "0302429b",
		"0200000010": "02020002",
		"0200000015": "8204",
		"0300050001": "8302",
		"030000007e": "8303",
		"0600010001": "8601",
	} {
		pdu, _ := hex.DecodeString(request)
		if got := hex.EncodeToString(s.reply(pdu)); got != want {
			t.Errorf("%s: %s, want %s", request, got, want)
		}
	}
}

func TestServerHangsUpOnAnUnlistedClient(t *testing.T) {
	s := testServer(t)
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	go func() { _ = s.Serve(l) }()
	defer s.Close()
	g := &rig{bus: site.Bus{TCP: l.Addr().String(), Devices: []site.Device{unit(1, patient, 2)}}}
	if res := g.once(t); !errors.Is(res.Err, errDropped) {
		t.Errorf("%v, %v", res.Values, res.Err)
	}
}

func FuzzServerRequest(f *testing.F) {
	f.Add(byte(3), []byte{0, 2, 0, 125})
	f.Add(byte(2), []byte{0, 9, 0, 1})
	s := testServer(f)
	f.Fuzz(func(t *testing.T, function byte, rest []byte) {
		reply := s.reply(append([]byte{function}, rest...))
		if len(reply) > maxPDU || reply[0] != function|exceptionFlag && (!isRead(function) || int(reply[1]) != len(reply)-2) {
			t.Fatalf("% X", reply)
		}
	})
}
