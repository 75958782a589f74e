package demo

import (
	"io"
	"log"
	"net"
	"sync/atomic"

	"github.com/simonvetter/modbus"
)

// relay is a Modbus TCP unit with one coil, which stays as it was written. The
// modelled devices are functions of time alone, and so take no writes.
type relay struct {
	server *modbus.ModbusServer
	closed atomic.Bool
}

// startRelay tries a few ports, since the server cannot say which one it was given.
func startRelay() (_ io.Closer, addr string, err error) {
	for range 5 {
		var probe net.Listener
		if probe, err = net.Listen("tcp", anyPort); err != nil {
			break
		}
		addr = probe.Addr().String()
		probe.Close()
		r := &relay{}
		if r.server, err = modbus.NewServer(&modbus.ServerConfiguration{URL: "tcp://" + addr, Logger: log.New(io.Discard, "", 0)}, r); err != nil {
			break
		}
		if err = r.server.Start(); err == nil {
			return r, addr, nil
		}
	}
	return nil, "", err
}

func (r *relay) Close() error { return r.server.Stop() }

func (r *relay) HandleCoils(req *modbus.CoilsRequest) ([]bool, error) {
	if req.Addr != 0 || req.Quantity != 1 {
		return nil, modbus.ErrIllegalDataAddress
	}
	if req.IsWrite {
		r.closed.Store(req.Args[0])
	}
	return []bool{r.closed.Load()}, nil
}

func (*relay) HandleDiscreteInputs(*modbus.DiscreteInputsRequest) ([]bool, error) {
	return nil, modbus.ErrIllegalFunction
}

func (*relay) HandleHoldingRegisters(*modbus.HoldingRegistersRequest) ([]uint16, error) {
	return nil, modbus.ErrIllegalFunction
}

func (*relay) HandleInputRegisters(*modbus.InputRegistersRequest) ([]uint16, error) {
	return nil, modbus.ErrIllegalFunction
}
