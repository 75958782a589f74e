package fieldbus

import (
	"fmt"
	"io"
	"log"
	"net"
	"time"

	"github.com/simonvetter/modbus"

	"github.com/forewarn-ews/forewarn/internal/site"
)

// Bounds of a TCP server. Further clients are disconnected at once.
const (
	maxClients = 32
	maxIdle    = 2 * time.Hour
)

// TCP is a running Modbus TCP server.
type TCP struct {
	Addr   string // host:port
	server *modbus.ModbusServer
}

// ListenTCP serves a bus on addr; port 0 picks a free one.
func ListenTCP(addr string, bus Bus) (t *TCP, err error) {
	// The library does not tell which port it got, so one is found for it, and
	// another program may take that port first.
	for range 5 {
		t, err = listenTCP(addr, bus)
		if err == nil {
			return t, nil
		}
	}
	return nil, fmt.Errorf("serve Modbus TCP: %w", err)
}

func listenTCP(addr string, bus Bus) (*TCP, error) {
	probe, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	t := &TCP{Addr: probe.Addr().String()}
	probe.Close()
	t.server, err = modbus.NewServer(&modbus.ServerConfiguration{
		URL: "tcp://" + t.Addr, Timeout: maxIdle, MaxClients: maxClients, Logger: log.New(io.Discard, "", 0),
	}, handler{bus})
	if err != nil {
		return nil, err
	}
	return t, t.server.Start()
}

// Close stops listening and disconnects every client.
func (t *TCP) Close() error { return t.server.Stop() }

type handler struct{ bus Bus }

func (h handler) HandleCoils(r *modbus.CoilsRequest) ([]bool, error) {
	if r.IsWrite && r.Quantity == 1 {
		return nil, h.bus.write(r.UnitId, r.Addr, r.Args[0]).err()
	} else if r.IsWrite {
		return nil, h.bus.refuse(r.UnitId, illegalFunction).err()
	}
	return bits(h.bus.read(r.UnitId, site.Coil, r.Addr, r.Quantity))
}

func (h handler) HandleDiscreteInputs(r *modbus.DiscreteInputsRequest) ([]bool, error) {
	return bits(h.bus.read(r.UnitId, site.Discrete, r.Addr, r.Quantity))
}

func (h handler) HandleHoldingRegisters(r *modbus.HoldingRegistersRequest) ([]uint16, error) {
	if r.IsWrite {
		return nil, h.bus.refuse(r.UnitId, illegalFunction).err()
	}
	words, result := h.bus.read(r.UnitId, site.Holding, r.Addr, r.Quantity)
	return words, result.err()
}

func (h handler) HandleInputRegisters(r *modbus.InputRegistersRequest) ([]uint16, error) {
	words, result := h.bus.read(r.UnitId, site.Input, r.Addr, r.Quantity)
	return words, result.err()
}

func bits(words []uint16, result outcome) ([]bool, error) {
	set := make([]bool, len(words))
	for i, word := range words {
		set[i] = word != 0
	}
	return set, result.err()
}

func (o outcome) err() error {
	switch o {
	case ok:
		return nil
	case illegalAddress:
		return modbus.ErrIllegalDataAddress
	case silent:
		return modbus.ErrGWTargetFailedToRespond
	default:
		return modbus.ErrIllegalFunction
	}
}
