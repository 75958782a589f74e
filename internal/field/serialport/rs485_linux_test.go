package serialport

import (
	"errors"
	"testing"
	"time"
	"unsafe"

	"github.com/creack/pty"
)

func TestRS485ModeKeepsTheBoardsOwnFlags(t *testing.T) {
	const terminated = 1 << 5
	k := kernelRS485{flags: terminated | rs485RTSOnSend}
	k.apply(RS485{RTSLow: true, DelayBefore: 2 * time.Millisecond, DelayAfter: time.Millisecond})
	if want := (kernelRS485{flags: 0b100101, delayBefore: 2, delayAfter: 1}); k != want || unsafe.Sizeof(k) != 32 {
		t.Errorf("%+v in %d bytes, want %+v in 32", k, unsafe.Sizeof(k), want)
	}
}

func TestAPortWithoutRS485ModeSaysSoAndIsReleased(t *testing.T) {
	master, terminal, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer master.Close()
	defer terminal.Close()
	if _, err := Open(terminal.Name(), Settings{Baud: 9600, RS485: &RS485{}}); !errors.Is(err, ErrNoRS485) {
		t.Fatal(err)
	}
	port, err := Open(terminal.Name(), Settings{Baud: 9600})
	if err != nil {
		t.Fatal(err)
	}
	port.Close()
}
