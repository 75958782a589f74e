package outbox

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strconv"
	"syscall"
)

// maxSegmentRead bounds the memory that one file can claim. The largest
// segment written is two snapshots of MaxState and a little more.
const maxSegmentRead = 64 << 20

// segment is one file of a stream. Its name holds all that is needed to put
// it in order, so start-up need not read it and a damaged head costs nothing.
type segment struct {
	number      uint64 // order of creation, across both lanes
	stream      string
	first, last uint64 // its records; last is first-1 if it has none
	size        int64  // bytes
}

var segmentName = regexp.MustCompile(`^(\d{10,18})-([a-z2-7]{9}[es])-([1-9]\d{0,17})\.seg$`)

func (s *segment) name() string { return fmt.Sprintf("%010d-%s-%d.seg", s.number, s.stream, s.first) }

// parseSegmentName returns nil for a name that is not ours.
func parseSegmentName(name string) *segment {
	m := segmentName.FindStringSubmatch(name)
	if m == nil {
		return nil
	}
	s := &segment{stream: m[2]}
	s.number, _ = strconv.ParseUint(m[1], 10, 64) // the pattern admits only numbers that fit
	s.first, _ = strconv.ParseUint(m[3], 10, 64)
	s.last = s.first - 1
	if s.name() != name {
		return nil
	}
	return s
}

// readRange returns the bytes of a file from one offset to another. A missing
// file reads as empty and an unreadable block as zeros: both are damage, which
// waiting will not mend. Any other failure may pass, and is an error.
func readRange(path string, from, to int64) ([]byte, error) {
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.EIO) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	b := make([]byte, max(0, min(to, maxSegmentRead)-from))
	for at := 0; at < len(b); {
		n, err := f.ReadAt(b[at:], from+int64(at))
		switch at += n; {
		case errors.Is(err, io.EOF):
			return b[:at], nil
		case errors.Is(err, syscall.EIO):
			const sector = 512
			at += sector - int((from+int64(at))%sector)
		case err != nil:
			return nil, err
		}
	}
	return b, nil
}

// file is the part of os.File that the writer uses.
type file interface {
	io.WriteCloser
	Sync() error
	Truncate(size int64) error
}

func createFile(path string) (file, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}
