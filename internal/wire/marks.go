package wire

import (
	"encoding/binary"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// The fields here end a Hello or a Welcome, and are left out when empty: the
// first release neither sends nor reads them. It let any bytes follow, so those
// that do not read as these fields are still ignored.

func appendAsked(b []byte, h *Hello) []byte {
	if len(h.Streams) > 0 {
		b = binary.AppendUvarint(b, uint64(len(h.Streams)))
	}
	for _, name := range h.Streams {
		b = reading.AppendBytes(b, name)
	}
	return b
}

func readAsked(r reading.Reader) (streams []string) {
	if r.Len() == 0 {
		return nil
	}
	for range r.Count("streams", MaxAsked) {
		name := string(r.Bytes())
		if err := checkName("stream", name); err != nil {
			r.Fail(err)
		}
		streams = append(streams, name)
	}
	if r.Err() != nil {
		return nil
	}
	return streams
}

func appendMarks(b []byte, w *Welcome) []byte {
	if w.Life != 0 || len(w.Marks) > 0 {
		b = binary.AppendUvarint(b, w.Life)
	}
	if len(w.Marks) > 0 {
		b = binary.AppendUvarint(b, uint64(len(w.Marks)))
	}
	for _, mark := range w.Marks {
		b = binary.AppendUvarint(b, mark)
	}
	return b
}

func readMarks(r reading.Reader) (life uint64, marks []uint64) {
	if r.Len() > 0 {
		life = r.Uvarint()
	}
	if r.Len() > 0 {
		for range r.Count("marks", MaxAsked) {
			marks = append(marks, r.Uvarint())
		}
	}
	if r.Err() != nil {
		return 0, nil
	}
	return life, marks
}
