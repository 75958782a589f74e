package gsm

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/creack/pty"

	"github.com/forewarn-ews/forewarn/internal/field/serialport"
)

// line is a pseudo-terminal behind a symbolic link.
type line struct {
	link             string
	master, terminal *os.File // the terminal stays open, so that clients can come and go
	done             chan struct{}
}

func openLine(link string, heard func(*line, []byte)) (*line, error) {
	master, terminal, err := pty.Open()
	if err != nil {
		return nil, fmt.Errorf("open a pseudo-terminal: %w", err)
	}
	defer master.Close()
	l := &line{link: link, terminal: terminal, done: make(chan struct{})}
	l.master, err = interruptible(master)
	if err == nil {
		err = l.publish()
	}
	if err != nil {
		l.master.Close()
		terminal.Close()
		return nil, fmt.Errorf("simulated modem %s: %w", link, err)
	}
	go func() {
		defer close(l.done)
		for b := make([]byte, 1024); ; {
			n, err := l.master.Read(b)
			if err != nil {
				return
			}
			heard(l, b[:n])
		}
	}()
	return l, nil
}

// publish turns off the terminal's own echo and links to it, in place of any
// link that a killed simulator left.
func (l *line) publish() error {
	name := l.terminal.Name()
	raw, err := serialport.Open(name, serialport.Settings{Baud: 115200})
	if err != nil {
		return err
	}
	raw.Close()
	_, missing := os.Stat(l.link)
	if old, _ := os.Readlink(l.link); old == name || old != "" && errors.Is(missing, fs.ErrNotExist) {
		os.Remove(l.link)
	}
	return os.Symlink(name, l.link)
}

// write loses what nobody reads, as a serial line does.
func (l *line) write(s string) {
	_ = l.master.SetWriteDeadline(time.Now().Add(time.Second))
	_, _ = l.master.WriteString(s)
}

func (l *line) close() {
	os.Remove(l.link)
	l.master.Close()
	l.terminal.Close()
	<-l.done
}
