package modbus

import (
	"context"
	"encoding/binary"
	"errors"
	"time"

	goburrow "github.com/goburrow/modbus"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// errAmbiguous is a request held back because of a reply that is still owed.
var errAmbiguous = garbled("replies to earlier requests are still overdue; raise the device's timeout")

// client makes checked requests on one bus. The library builds and unpacks the
// frames; its own transports are not used. Only one goroutine may use a client.
type client struct {
	link     *link
	rtu      *rtu // one of these two is nil
	tcp      *tcp
	packager goburrow.Packager
	unit     *byte // the packager's unit id
	lastEnd  map[uint16]time.Time
	stuck    map[uint16]bool // units that stayed busy, and have granted nothing since
	// sweeping drops the guard time: each request goes to another unit, whose
	// id tells a late reply apart.
	sweeping bool
}

func newClient(cfg *site.Bus) *client {
	c := &client{link: &link{cfg: cfg, habits: habits{warmUp: warmUp}}, lastEnd: map[uint16]time.Time{}, stuck: map[uint16]bool{}}
	if cfg.TCP != "" {
		h := goburrow.NewTCPClientHandler("")
		c.packager, c.unit, c.tcp = h, &h.SlaveId, &tcp{link: c.link}
	} else {
		h := goburrow.NewRTUClientHandler("")
		c.packager, c.unit, c.rtu = h, &h.SlaveId, newRTU(c.link)
	}
	return c
}

// read returns exactly the bytes of r's registers or bits.
func (c *client) read(ctx context.Context, dev *site.Device, r Read) (data []byte, err error) {
	c.whileBusy(ctx, dev, func() bool {
		data, err = c.readInTurn(ctx, dev, r)
		// Some servers close a connection after each answer, or after so many.
		if errors.Is(err, errDropped) && c.link.answers > 0 {
			data, err = c.readInTurn(ctx, dev, r)
		}
		return errors.Is(err, busy) || errors.Is(err, inProgress)
	})
	if err == nil {
		delete(c.stuck, dev.ID)
	}
	return data, err
}

// whileBusy calls ask again for as long as it reports that the unit is busy.
// The waits start long, since asking may be what keeps it so.
func (c *client) whileBusy(ctx context.Context, dev *site.Device, ask func() (busy bool)) {
	const firstWait, lastWait = 125 * time.Millisecond, time.Second
	for pause := firstWait; ask(); pause *= 2 {
		if pause > lastWait || c.stuck[dev.ID] || c.sweeping || !wait.For(ctx, pause) {
			c.stuck[dev.ID] = true
			return
		}
	}
}

// readInTurn makes sure that no late reply can pass for the reply to r.
func (c *client) readInTurn(ctx context.Context, dev *site.Device, r Read) ([]byte, error) {
	data, err := c.readOnce(ctx, dev, r)
	// A read with a reply of another length flushes what is owed, even if it
	// is refused. Each refusal accounts for at least one unanswered request.
	for tries := 0; errors.Is(err, errAmbiguous) && tries < maxUnanswered; tries++ {
		if _, err = c.readOnce(ctx, dev, otherShape(r, tries)); Answered(err) || errors.Is(err, errAmbiguous) {
			data, err = c.readOnce(ctx, dev, r)
		} else {
			return nil, err
		}
	}
	if errors.Is(err, errAmbiguous) { // every shape is overdue: the unit is just silent
		err = ErrTimeout
	}
	return data, err
}

// otherShape is a short read at r's address whose reply differs from r's in
// length. Successive tries give different ones.
func otherShape(r Read, try int) Read {
	step := 1
	if isBits(r.Table) {
		step = 8
	}
	size := 1 + try%3
	if size >= (int(r.Count)+step-1)/step {
		size++
	}
	return Read{Table: r.Table, Address: r.Address, Count: uint16((size-1)*step + 1)}
}

func (c *client) readOnce(ctx context.Context, dev *site.Device, r Read) ([]byte, error) {
	return c.call(ctx, dev, func(lib goburrow.Client) ([]byte, error) {
		read := lib.ReadHoldingRegisters
		switch r.Table {
		case site.Coil:
			read = lib.ReadCoils
		case site.Discrete:
			read = lib.ReadDiscreteInputs
		case site.Input:
			read = lib.ReadInputRegisters
		}
		data, err := read(r.Address, r.Count)
		if want := dataLength(isBits(r.Table), r.Count); err == nil && len(data) != want {
			return nil, wrongLength(len(data), want)
		}
		return data, err
	})
}

// write sets a point's registers. It sends them again only after a refusal which
// says that nothing was done, and never once expired gives an error.
func (c *client) write(ctx context.Context, dev *site.Device, p *site.Register, registers []byte, expired func() error) (err error) {
	single := len(registers) == 2
	c.whileBusy(ctx, dev, func() bool {
		if err != nil && expired() != nil {
			return false
		}
		err = c.writeOnce(ctx, dev, p, registers, single)
		if single && errors.Is(err, illegalFunction) && expired() == nil { // many have only functions 15 and 16
			single = false
			err = c.writeOnce(ctx, dev, p, registers, single)
		}
		return errors.Is(err, busy)
	})
	return err
}

func (c *client) writeOnce(ctx context.Context, dev *site.Device, p *site.Register, registers []byte, single bool) error {
	if c.link.oneShot && !c.link.slowStart { // else the write could meet the server's closing, and be left in doubt
		c.link.close()
	}
	_, err := c.call(ctx, dev, func(lib goburrow.Client) ([]byte, error) {
		first := binary.BigEndian.Uint16(registers)
		switch {
		case p.Table == site.Coil && single:
			return lib.WriteSingleCoil(p.Address, first*0xFF00)
		case p.Table == site.Coil:
			return lib.WriteMultipleCoils(p.Address, 1, registers[1:])
		case single:
			return lib.WriteSingleRegister(p.Address, first)
		}
		return lib.WriteMultipleRegisters(p.Address, uint16(len(registers)/2), registers)
	})
	return err
}

// call runs one library request and puts its error into our terms.
func (c *client) call(ctx context.Context, dev *site.Device, do func(goburrow.Client) ([]byte, error)) ([]byte, error) {
	*c.unit = byte(dev.ID)
	var sendErr error
	data, err := do(goburrow.NewClient2(c.packager, transporter(func(request []byte) (reply []byte, _ error) {
		reply, sendErr = c.exchange(ctx, dev, request)
		return reply, sendErr
	})))
	var refusal *goburrow.ModbusError
	switch {
	case err == nil:
		c.link.noteAnswer()
		return data, nil
	case errors.As(err, &refusal): // a true one: the transports pass no other function code
		c.link.noteAnswer()
		return nil, Exception(refusal.ExceptionCode)
	case sendErr == nil && !errors.Is(err, ErrGarbled):
		err = garbled("%v", err)
	}
	switch silence := errors.Is(err, ErrTimeout) || errors.Is(err, errNotModbusTCP) || c.rtu != nil && errors.Is(err, ErrGarbled); {
	case silence && c.sweeping && (c.link.answers == 0 || c.link.slowStart):
		c.link.timeouts++ // most ids are expected to be silent
	case silence:
		c.link.noteTimeout()
	case c.tcp != nil:
		c.link.close()
	}
	return nil, err
}

func (c *client) exchange(ctx context.Context, dev *site.Device, request []byte) ([]byte, error) {
	if c.rtu != nil && c.rtu.pending.ambiguous(request, time.Now()) {
		return nil, errAmbiguous
	}
	if err := c.pause(ctx, dev); err != nil {
		return nil, err
	}
	defer func() { c.lastEnd[dev.ID] = time.Now() }()
	if c.rtu == nil {
		return c.tcp.exchange(ctx, request, dev.Timeout)
	}
	guard := min(dev.Timeout/2, maxGuard)
	if c.sweeping {
		guard = 0
	}
	return c.rtu.exchange(ctx, request, dev.Timeout, guard)
}

// pause gives a device the rest that it needs between requests.
func (c *client) pause(ctx context.Context, dev *site.Device) error {
	wait.For(ctx, time.Until(c.lastEnd[dev.ID].Add(dev.Modbus.Pause)))
	return ctx.Err()
}

// transporter adapts a function to the library's interface.
type transporter func(request []byte) ([]byte, error)

func (t transporter) Send(request []byte) ([]byte, error) { return t(request) }
