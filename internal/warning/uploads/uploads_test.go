package uploads

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
)

const tiny = "time,amps\n2026-01-01 00:00,1\n2026-01-01 00:10,2\n"

func add(t *testing.T, s *Service, owner, content string) string {
	t.Helper()
	u, err := s.Add(owner, "a.csv", strings.NewReader(content), int64(len(content)))
	if err != nil {
		t.Fatal(err)
	}
	return u.ID
}

func TestAnUploadIsItsOwnersForAnHour(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := New(nil)
		go s.Run(t.Context())
		held := func(owner, id string) bool {
			_, err := s.Get(owner, id)
			return !errors.Is(err, store.ErrNotFound)
		}
		var ids []string
		for range maxEach + 1 {
			ids = append(ids, add(t, s, "ann", tiny))
			time.Sleep(time.Second)
		}
		if held("ann", ids[0]) || !held("ann", ids[1]) || held("bob", ids[1]) || s.Delete("bob", ids[1]) == nil {
			t.Error("want the oldest to have made way, and the others to be Ann's alone")
		}
		time.Sleep(50 * time.Minute)
		held("ann", ids[1])
		time.Sleep(15 * time.Minute)
		if !held("ann", ids[1]) || held("ann", ids[2]) {
			t.Error("want only the one that was used to outlast the hour")
		}
	})
}

func TestRoomAndWorkAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := New(nil) // with nothing running, as if the work before took long
		if _, err := s.Add("ann", "a", iotest.ErrReader(errors.New("it was read")), MaxFile+1); !errors.Is(err, ErrTooLarge) {
			t.Errorf("too large a file: %v", err)
		}
		id := add(t, s, "ann", tiny)
		if _, err := s.Try(t.Context(), "ann", id, Choices{}); !errors.Is(err, ErrBusy) {
			t.Errorf("a trial with no turn: %v", err)
		}
		if u, _ := s.Get("ann", id); u.Job != nil {
			t.Errorf("it left %+v", u.Job)
		}
		// Uploads that have not said their size hold the most that they may take.
		stalled, cut := io.Pipe()
		for i := range maxHeld/MaxFile - 1 {
			go func() { _, _ = s.Add(fmt.Sprint(i), "a", stalled, -1) }() // it fails when the pipe is cut
		}
		synctest.Wait()
		if _, err := s.Add("bob", "a", strings.NewReader(tiny), -1); !errors.Is(err, ErrBusy) {
			t.Errorf("with no room: %v", err)
		}
		cut.CloseWithError(io.ErrUnexpectedEOF)
		synctest.Wait()
		if _, err := s.Add("bob", "a", strings.NewReader(tiny), -1); err != nil {
			t.Errorf("once they have broken off: %v", err)
		}
	})
}

func TestAFileThatUnpacksTooFarIsRefusedByName(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := io.CopyN(w, rand.NewChaCha8([32]byte{}), 200_000); err != nil {
		t.Fatal(err)
	}
	w.Close()
	binary.LittleEndian.PutUint32(packed.Bytes()[packed.Len()-4:], maxUnpacked+1) // the size that it states
	s := New(nil)
	go s.Run(t.Context())
	_, err := s.Contents(t.Context(), "ann", add(t, s, "ann", packed.String()), Format{})
	if want := "a.csv: the file unpacks to more than the limit of 128 MiB"; !errors.As(err, new(Invalid)) || err.Error() != want {
		t.Errorf("%v, want %s", err, want)
	}
}
