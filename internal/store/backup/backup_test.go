package backup

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/auth/pki"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// golden is a backup of format 1, with the site pump-01. It is never regenerated.
const golden = "testdata/format-1.tar.gz"

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	must(0, err)(t)
}

func refused(t testing.TB, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func open(t testing.TB, dir, databaseURL string) *store.Store {
	s := must(store.OpenAt(t.Context(), dir, databaseURL))(t)
	t.Cleanup(func() { s.Close() })
	return s
}

func names(t testing.TB, dir string) (all []string) {
	for _, e := range must(os.ReadDir(dir))(t) {
		all = append(all, e.Name())
	}
	return all
}

var layout = wire.NewLayout([]string{"n"})

// send stores record n, which is both a reading and an event.
func send(t testing.TB, s *store.Store, n uint64) (store.Receipt, error) {
	at := time.Date(2026, 3, 1, 0, 0, int(n), 0, time.UTC)
	receipts, err := s.Append(t.Context(), at, []store.Delivery{{Site: "a", Batch: &wire.Batch{Stream: "s", Records: []wire.Record{{
		Seq: n, Time: at, Notice: &wire.Notice{Code: "tick"}, Scan: &wire.Scan{Layout: layout, Values: []reading.Value{{V: float64(n), Quality: reading.Good}}},
	}}}}})
	if err != nil {
		return store.Receipt{}, err
	}
	return receipts[0], nil
}

func TestABackupTakenWhileRecordsArriveIsOfOneMoment(t *testing.T) {
	t.Parallel()
	server := testpeer.StartPostgres(t, "fsync=off")
	for name, databases := range map[string][2]string{
		"embedded":        {},
		"from PostgreSQL": {server.NewDatabase(t), ""},
		"to PostgreSQL":   {"", server.NewDatabase(t)},
	} {
		t.Run(name, func(t *testing.T) { backUpWhileWriting(t, databases[0], databases[1]) })
	}
}

func backUpWhileWriting(t *testing.T, from, to string) {
	ctx, dir, file := t.Context(), t.TempDir(), filepath.Join(t.TempDir(), "cloud backup")
	release := must(store.Claim(ctx, dir))(t)
	defer func() { check(t, release()) }()
	s, authority := open(t, dir, from), must(pki.Open(dir))(t)
	password := must(s.AddSite(ctx, "a"))(t)

	var (
		acked atomic.Uint64
		stop  atomic.Bool
		done  = make(chan error)
	)
	go func() {
		var err error
		for !stop.Load() && err == nil {
			if _, err = send(t, s, acked.Load()+1); err == nil {
				acked.Add(1)
			}
		}
		done <- err
	}()
	testpeer.Eventually(t, "some records", func() bool { return acked.Load() >= 20 })
	before := acked.Load()
	err := Write(ctx, dir, from, file)
	stop.Store(true)
	check(t, errors.Join(err, <-done))
	if mode := must(os.Stat(file))(t).Mode(); mode != 0o600 && runtime.GOOS != "windows" || len(names(t, filepath.Dir(file))) != 1 {
		t.Errorf("mode %v, among %v", mode, names(t, filepath.Dir(file)))
	}

	again := filepath.Join(t.TempDir(), "new")
	must(Restore(ctx, file, again, to))(t)
	restored, always := open(t, again, to), indices.Span{To: 1 << 50}
	mark, readings := must(send(t, restored, 1))(t).Acked, uint64(0)
	check(t, restored.Series(ctx, "a", "n", always, func(store.Reading) bool { readings++; return true }))
	events := must(restored.Events(ctx, store.EventFilter{Scope: auth.Everything(), Span: always, Site: "a"}, nil, 1<<30))(t)
	if mark < before || readings != mark || uint64(len(events)) != mark {
		t.Errorf("%d were acked before the backup; it has the mark %d, %d readings and %d events", before, mark, readings, len(events))
	}
	if next := must(send(t, restored, mark+1))(t); next.Events[0].ID <= events[0].ID {
		t.Errorf("event %d follows %d", next.Events[0].ID, events[0].ID)
	}
	if !must(restored.CheckSitePassword(ctx, "a", password))(t) || !bytes.Equal(must(pki.Open(again))(t).PEM, authority.PEM) {
		t.Error("the site could not connect")
	}
}

func TestFormat1(t *testing.T) {
	dir := t.TempDir()
	made := must(Restore(t.Context(), golden, dir, ""))(t)
	sites := must(open(t, dir, "").Sites(t.Context(), made))(t)
	if made.Year() != 2026 || len(sites) != 1 || sites[0].ID != "pump-01" {
		t.Errorf("made %v, with %v", made, sites)
	}
}

// rewritten is the golden backup with a change to its tar file, and a gzip
// checksum that fits.
func rewritten(t testing.TB, old, changed string) []byte {
	plain := must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(must(os.ReadFile(golden))(t))))(t)))(t)
	return zipped(bytes.Replace(plain, []byte(old), []byte(changed), 1))
}

func zipped(plain []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(plain)
	w.Close()
	return out.Bytes()
}

func TestBadBackupsLeaveTheFolderEmpty(t *testing.T) {
	good := must(os.ReadFile(golden))(t)
	dir, file := t.TempDir(), filepath.Join(t.TempDir(), "bad")
	try := func(content []byte, want string) {
		t.Helper()
		check(t, os.WriteFile(file, content, 0o600))
		_, err := Restore(t.Context(), file, dir, "")
		refused(t, err, want)
		if left := names(t, dir); len(left) > 0 && !slices.Equal(left, []string{store.LockName}) {
			t.Fatalf("left %v", left)
		}
	}
	try(nil, "not a Forewarn backup")
	try([]byte("SQLite format 3\x00"), "not a Forewarn backup")
	try(rewritten(t, `"format": 1`, `"format": 2`), "use a newer program")
	try(rewritten(t, `"forewarn.db"`, `"../other.db"`), "lists the wrong files")
	try(rewritten(t, "pump-01", "pump-02"), "forewarn.db has the wrong checksum")
	for _, at := range []int{len(good) / 2, len(good) - 100, len(good) - 6, len(good) - 1} {
		try(good[:at], "damaged or cut short")
		flipped := slices.Clone(good)
		flipped[at] ^= 4
		try(flipped, "damaged or cut short")
	}
	must(Restore(t.Context(), golden, dir, ""))(t)
}

func TestNothingIsOverwritten(t *testing.T) {
	ctx, dir := t.Context(), t.TempDir()
	s := open(t, dir, "")
	must(s.AddSite(ctx, "a"))(t)
	_, err := Restore(ctx, golden, dir, "")
	refused(t, err, "is not empty")
	check(t, s.Close())

	file := filepath.Join(t.TempDir(), "backup")
	refused(t, Write(ctx, dir, "", filepath.Join(dir, store.FileName)), "is not a backup")
	refused(t, Write(ctx, dir, "", dir), "name a file")
	refused(t, Write(ctx, t.TempDir(), "", file), "no cloud's records")
	check(t, Write(ctx, dir, "", file))
	check(t, Write(ctx, dir, "", file))

	// A backup that fails leaves the one before.
	earlier := must(os.ReadFile(file))(t)
	database := must(os.ReadFile(filepath.Join(dir, store.FileName)))(t)
	clear(database[len(database)/2:])
	check(t, os.WriteFile(filepath.Join(dir, store.FileName), database, 0o600))
	refused(t, Write(ctx, dir, "", file), "no backup was written")
	if !bytes.Equal(must(os.ReadFile(file))(t), earlier) || len(names(t, filepath.Dir(file))) != 1 {
		t.Errorf("left %v, or changed the backup", names(t, filepath.Dir(file)))
	}
}

// fillsUp is a disk with room for so many bytes.
type fillsUp int

func (room *fillsUp) Write(b []byte) (int, error) {
	*room -= fillsUp(len(b))
	if *room < 0 {
		return 0, syscall.ENOSPC
	}
	return len(b), nil
}

func TestAFullDisk(t *testing.T) {
	dir := t.TempDir()
	must(Restore(t.Context(), golden, dir, ""))(t)
	var whole bytes.Buffer
	now := time.Now()
	check(t, pack(t.Context(), &whole, dir, now))
	for _, room := range []int{0, 100, whole.Len() / 2, whole.Len() - 1} {
		if err := pack(t.Context(), new(fillsUp(room)), dir, now); !errors.Is(err, syscall.ENOSPC) {
			t.Errorf("with room for %d bytes of %d: %v", room, whole.Len(), err)
		}
	}

	var huge bytes.Buffer
	text := fmt.Sprintf(`{"format": 1, "files": [{"name": %q, "size": %d}]}`, store.FileName, int64(1)<<62)
	archive := tar.NewWriter(&huge)
	check(t, archive.WriteHeader(&tar.Header{Name: manifestName, Size: int64(len(text))}))
	must(io.WriteString(archive, text))(t)
	file := filepath.Join(t.TempDir(), "huge")
	check(t, os.WriteFile(file, zipped(huge.Bytes()), 0o600))
	_, err := Restore(t.Context(), file, t.TempDir(), "")
	refused(t, err, "is too full")
}

func FuzzRead(f *testing.F) {
	dir := f.TempDir()
	check(f, os.WriteFile(filepath.Join(dir, store.FileName), []byte("records"), 0o600))
	var seed bytes.Buffer
	check(f, pack(f.Context(), &seed, dir, time.Unix(0, 0)))
	f.Add(must(io.ReadAll(must(gzip.NewReader(&seed))(f)))(f))
	f.Fuzz(func(t *testing.T, plain []byte) {
		r, err := newReader(bytes.NewReader(zipped(plain)))
		if err != nil || r.unpack(t.Context(), "") != nil {
			return
		}
		for _, e := range r.Files {
			if e.Name != filepath.Base(e.Name) || e.Size > int64(len(plain)) {
				t.Errorf("accepted %+v", e)
			}
		}
	})
}
