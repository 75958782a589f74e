package serialport

import (
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Flags of struct serial_rs485, from linux/serial.h.
const (
	rs485Enabled      = 1 << 0
	rs485RTSOnSend    = 1 << 1
	rs485RTSAfterSend = 1 << 2
)

// kernelRS485 is struct serial_rs485. Delays are in milliseconds.
type kernelRS485 struct {
	flags, delayBefore, delayAfter uint32
	_                              [5]uint32
}

// apply keeps the flags that it does not know, such as a board's termination.
func (k *kernelRS485) apply(mode RS485) {
	k.flags &^= rs485RTSOnSend | rs485RTSAfterSend
	if mode.RTSLow {
		k.flags |= rs485Enabled | rs485RTSAfterSend
	} else {
		k.flags |= rs485Enabled | rs485RTSOnSend
	}
	k.delayBefore, k.delayAfter = uint32(mode.DelayBefore.Milliseconds()), uint32(mode.DelayAfter.Milliseconds())
}

func setRS485(fd int, mode RS485) error {
	var k kernelRS485
	ioctl := func(request uintptr) unix.Errno {
		_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), request, uintptr(unsafe.Pointer(&k)))
		return errno
	}
	_ = ioctl(unix.TIOCGRS485) // a driver that cannot tell its mode may still take one
	k.apply(mode)
	if errno := ioctl(unix.TIOCSRS485); errno != 0 {
		return fmt.Errorf("%w (%w)", ErrNoRS485, errno)
	}
	if k.flags&rs485Enabled == 0 { // the driver answers with what it really set
		return ErrNoRS485
	}
	return nil
}
