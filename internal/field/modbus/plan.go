package modbus

import (
	"cmp"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field/serialport"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// maxRegisters is the protocol's limit on one read. Sixteen times as many bits fit.
const maxRegisters = 125

// Read is one request of a device's poll.
type Read struct {
	Table   site.Table
	Address uint16 // wire address, from 0
	Count   uint16 // registers or bits
	Points  []int  // indexes into the device's Points, by address
}

// Plan merges a device's points into few reads. A read spans no more than
// MaxGap unlisted addresses in a row, and no value is divided between two
// reads, even one that is wider than MaxRead.
func Plan(dev *site.Device) []Read {
	order := make([]int, len(dev.Points))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int {
		a, b := dev.Points[i].Register(), dev.Points[j].Register()
		return cmp.Or(cmp.Compare(a.Table, b.Table), cmp.Compare(a.Address, b.Address), cmp.Compare(width(b), width(a)))
	})
	return merge(dev, order)
}

// merge covers the given points, which are sorted by table and address.
func merge(dev *site.Device, points []int) []Read {
	var reads []Read
	for _, i := range points {
		p := dev.Points[i].Register()
		if len(reads) == 0 || !reads[len(reads)-1].stretch(dev, p) {
			reads = append(reads, Read{Table: p.Table, Address: p.Address, Count: uint16(width(p))})
		}
		last := &reads[len(reads)-1]
		last.Points = append(last.Points, i)
	}
	return reads
}

// stretch makes r cover p, if the device's limits allow.
func (r *Read) stretch(dev *site.Device, p *site.Register) bool {
	limit := min(cmp.Or(dev.Modbus.MaxRead, maxRegisters), maxRegisters)
	if isBits(r.Table) {
		limit *= 16
	}
	offset, count := int(p.Address)-int(r.Address), int(r.Count)
	if p.Table != r.Table || offset > count+dev.Modbus.MaxGap || offset+width(p) > max(limit, count) {
		return false
	}
	r.Count = uint16(max(count, offset+width(p)))
	return true
}

// split divides a refused read near its middle point. It returns nil if all
// its points have the same addresses, so that there is nothing to divide.
func (r Read) split(dev *site.Device) []Read {
	var cuts []int
	for k := 1; k < len(r.Points); k++ {
		a, b := dev.Points[r.Points[k-1]].Register(), dev.Points[r.Points[k]].Register()
		if a.Address != b.Address || width(a) != width(b) {
			cuts = append(cuts, k)
		}
	}
	if len(cuts) == 0 {
		return nil
	}
	cut := cuts[len(cuts)/2]
	return append(merge(dev, r.Points[:cut]), merge(dev, r.Points[cut:])...)
}

// bytesOf cuts p's registers out of the reply to r. A bit becomes a register
// holding 0 or 1.
func (r Read) bytesOf(p *site.Register, data []byte) []byte {
	offset := int(p.Address - r.Address)
	if isBits(r.Table) {
		return []byte{0, data[offset/8] >> (offset % 8) & 1}
	}
	return data[2*offset : 2*(offset+width(p))]
}

// WireTime is how long r and its reply occupy a serial line, with the silence
// after each but without the time that the device takes to think.
func (r Read) WireTime(bus *site.Bus) time.Duration {
	const request, replyOverhead = 8, 5 // bytes
	chars := request + replyOverhead + dataLength(isBits(r.Table), r.Count)
	return time.Duration(chars)*lineSettings(bus).CharTime() + 2*frameGap(bus)
}

// frameGap is the silence between RTU frames: 3.5 characters, and a fixed
// 1.75 ms above 19200 baud.
func frameGap(bus *site.Bus) time.Duration {
	return max(lineSettings(bus).CharTime()*7/2, 1750*time.Microsecond)
}

func lineSettings(bus *site.Bus) serialport.Settings {
	return serialport.Settings{Baud: bus.Baud, Parity: bus.Parity, StopBits: bus.StopBits, RS485: (*serialport.RS485)(bus.RS485)}
}

func isBits(t site.Table) bool { return t == site.Coil || t == site.Discrete }

// width is the number of addresses that p takes.
func width(p *site.Register) int {
	if isBits(p.Table) {
		return 1
	}
	return p.Type.Words()
}

// dataLength is the number of bytes that carry count bits or registers.
func dataLength(bits bool, count uint16) int {
	if bits {
		return (int(count) + 7) / 8
	}
	return 2 * int(count)
}
