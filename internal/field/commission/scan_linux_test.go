package commission

import (
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
	goburrow "github.com/goburrow/modbus"
	"golang.org/x/sys/unix"

	"github.com/forewarn-ews/forewarn/internal/field/serialport"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func scanOptions(ids string) ScanOptions {
	return ScanOptions{IDs: ids, Table: "holding", StopBits: 1, Timeout: 300 * time.Millisecond}
}

// scanned runs a scan and loads its snippet as a site file.
func scanned(t *testing.T, o ScanOptions, wantUnits ...byte) site.Bus {
	t.Helper()
	var out strings.Builder
	must(t, RunScan(t.Context(), o, &out, io.Discard))
	cfg, err := site.Parse([]byte("site: s\n"+out.String()), site.Source{})
	must(t, err)
	var units []byte
	for dev := range cfg.Devices() {
		units = append(units, byte(dev.ID))
	}
	if !slices.Equal(units, wantUnits) {
		t.Errorf("found %v, want %v", units, wantUnits)
	}
	return cfg.Buses[0]
}

// fakeLine is a pty on which each request is given to script, with the
// settings that the port had. refuse answers with exception 2.
func fakeLine(t *testing.T, script func(request []byte, tty *unix.Termios, far io.Writer, refuse func())) string {
	far, near, err := pty.Open()
	must(t, err)
	t.Cleanup(func() { near.Close(); far.Close() })
	fd := int(near.Fd())
	go func() {
		for request := make([]byte, 8); ; {
			_, readErr := io.ReadFull(far, request)
			tty, err := unix.IoctlGetTermios(fd, unix.TCGETS)
			if readErr != nil || err != nil {
				return
			}
			if request[1] != 3 {
				t.Errorf("the scan sent function %d", request[1])
			}
			script(request, tty, far, func() {
				h := goburrow.NewRTUClientHandler("")
				h.SlaveId = request[0]
				reply, _ := h.Encode(&goburrow.ProtocolDataUnit{FunctionCode: 0x83, Data: []byte{2}})
				_, _ = far.Write(reply)
			})
		}
	}()
	return near.Name()
}

func TestScanFindsSpeedParityAndEcho(t *testing.T) {
	t.Parallel()
	o := scanOptions("1-2")
	o.Serial = fakeLine(t, func(request []byte, tty *unix.Termios, far io.Writer, refuse func()) {
		_, _ = far.Write(request)
		even := tty.Iflag&unix.INPCK != 0 && tty.Cflag&unix.PARODD == 0 // a pty drops PARENB
		if tty.Cflag&unix.CBAUD == unix.B19200 && even && request[0] == 2 {
			refuse()
		}
	})
	if bus := scanned(t, o, 2); bus.Baud != 19200 || bus.Parity != "even" || !bus.Echo {
		t.Errorf("found %+v", bus)
	}
}

func TestScanFindsAUnitSlowerThanItsTimeout(t *testing.T) {
	t.Parallel()
	o := scanOptions("1-12")
	o.Serial = fakeLine(t, func(request []byte, _ *unix.Termios, _ io.Writer, refuse func()) {
		switch request[0] {
		case 1:
			time.Sleep(o.Timeout * 3 / 2)
			refuse()
		case 2, 12:
			refuse()
		}
	})
	scanned(t, o, 1, 2, 12)
}

func TestScanOverTheNetwork(t *testing.T) {
	t.Parallel()
	o := scanOptions("3-5")
	o.Timeout, o.TCP = time.Second, testpeer.StartPymodbus(t, "tcp", 3, 5).Addr
	scanned(t, o, 3, 5)
	o.TCP, o.RTUOverTCP = "", testpeer.StartPymodbus(t, "rtu_over_tcp", 3, 4).Addr
	scanned(t, o, 3, 4)
}

func TestScanExplainsFailure(t *testing.T) {
	o := scanOptions("1")
	o.Baud, o.Parity = []int{9600}, []string{"none"}
	o.Serial = fakeLine(t, func([]byte, *unix.Termios, io.Writer, func()) {})
	fails := func(phrase string) {
		t.Helper()
		err := RunScan(t.Context(), o, io.Discard, io.Discard)
		wantText(t, errors.Join(errors.New("error:"), err).Error(), phrase)
	}
	fails("no unit answered")
	o.IDs = "0-1"
	fails("broadcast")
	o.IDs = "9-3"
	fails(`--ids: "9-3"`)
	o.IDs, o.Serial = "1", t.TempDir()+"/absent"
	fails(serialport.ErrMissing.Error())
	o.Serial = ""
	fails("say where")
	o.Config, o.Bus = "testdata/site.yaml", "other"
	fails("rs485")
}

func FuzzParseUnits(f *testing.F) {
	f.Add("1-10, 100,5-255")
	f.Fuzz(func(t *testing.T, text string) {
		units, err := parseIDs[byte](text, 255)
		distinct := slices.Compact(slices.Sorted(slices.Values(units)))
		if (err == nil) != (len(units) > 0) || len(distinct) != len(units) {
			t.Errorf("%q gave %v, %v", text, units, err)
		}
	})
}

func TestScanOfServersWithHabits(t *testing.T) {
	t.Parallel()
	// Each gives the unit id to answer with, and whether to answer at all.
	for name, c := range map[string]struct {
		answer func(asked byte, age time.Duration) (byte, bool)
		want   byte
	}{
		"always answers as 255": {func(byte, time.Duration) (byte, bool) { return 255, true }, 1},
		"deaf at first":         {func(asked byte, age time.Duration) (byte, bool) { return 2, asked == 2 && age > time.Second }, 2},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			must(t, err)
			defer listener.Close()
			go func() {
				conn, err := listener.Accept()
				if err != nil {
					return
				}
				defer conn.Close()
				for request, connected := make([]byte, 12), time.Now(); ; {
					if _, err := io.ReadFull(conn, request); err != nil {
						return
					}
					if unit, answers := c.answer(request[6], time.Since(connected)); answers {
						_, _ = conn.Write([]byte{request[0], request[1], 0, 0, 0, 5, unit, 3, 2, 0, 0})
					}
				}
			}()
			o := scanOptions("1-3")
			o.TCP = listener.Addr().String()
			scanned(t, o, c.want)
		})
	}
}
