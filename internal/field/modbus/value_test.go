package modbus

import (
	"encoding/hex"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func TestDecode(t *testing.T) {
	noValue, bad := reading.Value{Quality: reading.NoValue}, reading.Value{Quality: reading.Bad}
	for _, c := range []struct {
		hex  string
		p    site.Register
		want reading.Value
	}{
		{"077A429B", site.Register{Type: site.Float32, Order: site.CDAB, Scale: 1}, good(77.5146)},
		{"429B077A", site.Register{Type: site.Float32, Scale: 0.001}, good(0.0775146)},
		{"10CB", site.Register{Type: site.Uint16, Scale: 0.01}, good(42.99)},
		{"0BA6", site.Register{Type: site.Int16, Scale: 0.1, Offset: -273.15}, good(25.05)},
		{"FFFF", site.Register{Type: site.Int16, Scale: 1}, good(-1)},
		{"FFFFFFFFFFFFFFFF", site.Register{Type: site.Uint64, Scale: 1}, good(math.MaxUint64)},
		{"FFFF", site.Register{Type: site.Uint16, Scale: 0.1, NoValue: []uint64{0xFFFF}}, noValue},
		{"8000", site.Register{Type: site.Int16, Scale: 0.1, NoValue: []uint64{0x8000}}, noValue},
		{"00008000", site.Register{Type: site.Int32, Order: site.CDAB, Scale: 1, NoValue: []uint64{0x80000000}}, noValue},
		{"FFFFFFFF", site.Register{Type: site.Uint32, Bits: site.Bits{Low: 3, Count: 1}, NoValue: []uint64{0xFFFFFFFF}}, noValue},
		{"7FC00000", site.Register{Type: site.Float32, Scale: 1}, bad},
		{"FFF0000000000000", site.Register{Type: site.Float64, Scale: 1}, bad},
		{"7FEFFFFFFFFFFFFF", site.Register{Type: site.Float64, Scale: 10}, bad},
		{"00000002", site.Register{Type: site.Uint32, Order: site.CDAB, Bits: site.Bits{Low: 17, Count: 1}}, good(1)},
		{"FFF7", site.Register{Type: site.Uint16, Bits: site.Bits{Low: 3, Count: 1}}, good(0)},
		{"0500", site.Register{Type: site.Bool}, good(1)},
		{"05", site.Register{Type: site.Uint16}, bad},
	} {
		registers, _ := hex.DecodeString(c.hex)
		if got := Decode(&c.p, registers, nil); got != c.want {
			t.Errorf("%s as %+v = %v, want %v", c.hex, c.p, got, c.want)
		}
	}
}

// The expected value is the decimal written out as text and parsed.
func TestScalingIsDecimalBothWays(t *testing.T) {
	rnd := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		raw, digits, places := int32(rnd.Uint32())>>rnd.IntN(32), 1+rnd.Int64N(999), rnd.IntN(7)
		p := site.Register{Type: site.Int32, Order: orders[rnd.IntN(4)]}
		p.Scale, _ = strconv.ParseFloat(fmt.Sprintf("%de-%d", digits, places), 64)
		want, _ := strconv.ParseFloat(fmt.Sprintf("%de-%d", int64(raw)*digits, places), 64)
		got := Decode(&p, registersOf(&p, uint64(uint32(raw))), nil)
		back, err := encode(&p, want)
		if got != good(want) || err != nil || back != uint64(uint32(raw)) {
			t.Fatalf("%d x %v = %v, want %v; encoded as %d, %v", raw, p.Scale, got, want, int32(back), err)
		}
	}
}

func TestEncodeRange(t *testing.T) {
	for typ, c := range map[site.Type]struct{ fits, not []float64 }{
		site.Int16:   {[]float64{-32768, 32767.4}, []float64{-32768.5, 32768}},
		site.Uint16:  {[]float64{-0.4, 65535}, []float64{-1, 65535.5, 1234}},
		site.Int64:   {[]float64{-9e18, 9e18}, []float64{1e19}},
		site.Uint64:  {[]float64{1.8e19}, []float64{1.9e19, -1}},
		site.Float32: {[]float64{3e38}, []float64{4e38, math.Inf(1)}},
		site.Bool:    {[]float64{0, 1}, []float64{2, 0.5}},
	} {
		for i, v := range append(c.fits, c.not...) {
			_, err := encode(&site.Register{Type: typ, Scale: 1, NoValue: []uint64{1234}}, v)
			if (err == nil) != (i < len(c.fits)) {
				t.Errorf("%v as %s: %v", v, typ, err)
			}
		}
	}
}
