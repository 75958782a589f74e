package modbus

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/site"
)

func TestPlan(t *testing.T) {
	for _, c := range []struct {
		gap, most int
		want      string
	}{
		{0, 125, "[{holding 100 1 [1]} {holding 102 2 [2 0]}]"},
		{1, 125, "[{holding 100 4 [1 2 0]}]"},
		{1, 3, "[{holding 100 3 [1 2]} {holding 103 1 [0]}]"},
	} {
		dev := unit(1, 0, 103, 100, 102)
		dev.Modbus.MaxGap, dev.Modbus.MaxRead = c.gap, c.most
		if got := fmt.Sprint(Plan(&dev)); got != c.want {
			t.Errorf("max_gap %d, max_read %d: %s, want %s", c.gap, c.most, got, c.want)
		}
	}
}

func TestPlanCoversEachPointOnceWithinTheLimits(t *testing.T) {
	rnd := rand.New(rand.NewPCG(3, 4))
	tables := []site.Table{site.Coil, site.Discrete, site.Holding, site.Input}
	types := []site.Type{site.Uint16, site.Float32, site.Int64}
	for range 300 {
		dev := &site.Device{Modbus: site.Polling{MaxGap: rnd.IntN(3) * rnd.IntN(60), MaxRead: 1 + rnd.IntN(125)}}
		span := 1 + rnd.IntN(3000)
		for range 1 + rnd.IntN(400) {
			p := site.Register{Table: tables[rnd.IntN(4)], Type: types[rnd.IntN(3)]}
			p.Address = uint16(65536 - width(&p) - rnd.IntN(span))
			dev.Points = append(dev.Points, *point(p))
		}
		covered := map[int]int{}
		for _, r := range Plan(dev) {
			for _, part := range r.split(dev) {
				checkRead(t, dev, part)
			}
			checkRead(t, dev, r)
			for _, i := range r.Points {
				covered[i]++
			}
		}
		for i := range dev.Points {
			if covered[i] != 1 {
				t.Fatalf("point %d is in %d reads", i, covered[i])
			}
		}
	}
}

func checkRead(t *testing.T, dev *site.Device, r Read) {
	listed := make([]bool, r.Count)
	for _, i := range r.Points {
		p := dev.Points[i].Register()
		offset := int(p.Address) - int(r.Address)
		if p.Table != r.Table || offset < 0 || offset+width(p) > len(listed) {
			t.Fatalf("%+v is not inside %+v", p, r)
		}
		for k := range width(p) {
			listed[offset+k] = true
		}
	}
	gap := 0
	for _, ok := range listed {
		gap++
		if ok {
			gap = 0
		} else if gap > dev.Modbus.MaxGap {
			t.Fatalf("%+v spans a gap above %d", r, dev.Modbus.MaxGap)
		}
	}
	if gap > 0 || dataLength(isBits(r.Table), r.Count) > 2*max(dev.Modbus.MaxRead, 4) {
		t.Fatalf("%+v is too long for max_read %d", r, dev.Modbus.MaxRead)
	}
}
