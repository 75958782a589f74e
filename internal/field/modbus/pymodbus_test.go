package modbus

import (
	"slices"
	"strconv"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

var (
	orders  = []site.Order{site.ABCD, site.CDAB, site.BADC, site.DCBA}
	samples = map[site.Type]string{
		site.Int16: "-12345", site.Uint16: "54321", site.Int32: "-123456789", site.Uint32: "3987654321",
		site.Int64: "-1234567890123456", site.Uint64: "8987654321098765", site.Float32: "77.5146", site.Float64: "-1234.56789012345",
	}
)

// eachNumber visits every type in every order, at addresses without gaps.
func eachNumber(table site.Table, visit func(p site.Register, text string, value float64)) {
	address := uint16(0)
	for typ, text := range samples {
		value, _ := strconv.ParseFloat(text, 64)
		for _, order := range orders {
			visit(site.Register{Table: table, Address: address, Type: typ, Order: order, Scale: 1}, text, value)
			address += uint16(typ.Words())
		}
	}
}

func TestAgainstPymodbus(t *testing.T) {
	t.Parallel()
	forKinds(t, func(t *testing.T, kind string) {
		peer := testpeer.StartPymodbus(t, kind, 1, 17)
		g := &rig{bus: site.Bus{Baud: 9600}}
		setAddress(&g.bus, kind, peer.Addr)
		t.Run("read", func(t *testing.T) { readEverything(t, peer, g) })
		g.bus.Devices = nil
		t.Run("write", func(t *testing.T) { writeEverything(t, peer, g.run(t).Bus) })
	})
}

func readEverything(t *testing.T, peer *testpeer.Pymodbus, g *rig) {
	dev := unit(17, patient)
	var want []reading.Value
	add := func(p site.Register, v reading.Value) {
		dev.Points, want = append(dev.Points, *point(p)), append(want, v)
	}
	for _, table := range []site.Table{site.Holding, site.Input} {
		eachNumber(table, func(p site.Register, text string, value float64) {
			peer.SetNumber(17, string(table), int(p.Address), string(p.Type), string(p.Order), text)
			add(p, good(value))
		})
	}
	for table, step := range map[site.Table]uint16{site.Coil: 3, site.Discrete: 4} {
		for a := uint16(5); a < 26; a++ {
			peer.Set(17, string(table), int(a), min(a%step, 1))
			add(site.Register{Table: table, Address: a, Type: site.Bool}, good(float64(min(a%step, 1))))
		}
	}
	peer.Set(17, "holding", 999, 999)
	add(holding(999), good(999))
	add(holding(1000), refused)
	g.bus.Devices = []site.Device{dev}
	wantValues(t, g.once(t), want...)
}

func writeEverything(t *testing.T, peer *testpeer.Pymodbus, bus *Bus) {
	dev := unit(1, patient)
	write := func(p site.Register, value float64, want ...uint16) {
		t.Helper()
		back, err := bus.Write(t.Context(), &dev, point(p), value)
		got := peer.Get(1, string(p.Table), int(p.Address), len(want))
		if err != nil || back != good(value) || !slices.Equal(got, want) {
			t.Errorf("%+v = %v: read back %v, %v; device holds %X, want %X", p, value, back, err, got, want)
		}
	}
	eachNumber(site.Holding, func(p site.Register, text string, value float64) {
		peer.SetNumber(1, "input", 0, string(p.Type), string(p.Order), text)
		write(p, value, peer.Get(1, "input", 0, p.Type.Words())...)
	})
	coil := site.Register{Table: site.Coil, Address: 3, Type: site.Bool}
	write(coil, 1, 1)
	write(coil, 0, 0)

	scaled := holding(500)
	scaled.Scale, scaled.Offset = 0.01, -10
	write(scaled, 32.99, 4299)

	bit := holding(501)
	bit.Bits = site.Bits{Low: 4, Count: 1}
	peer.Set(1, "holding", 501, 0x8101)
	write(bit, 1, 0x8111)
	write(bit, 0, 0x8101)
}
