//go:build linux

package install

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/json"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/forewarn-ews/forewarn/internal/update"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

var (
	signer = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	quiet  = slog.New(slog.DiscardHandler)
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// cloud serves one file to a Fetcher, over a link in synctest's time.
type cloud struct {
	data                  string
	program, head, packed []byte
	keys                  []update.Key
	free                  int64
	delay                 time.Duration
	rate                  int       // bytes a second
	busyUntil             time.Time // events wait for their ack
	copies                func() int

	up     chan *wire.Control
	asks   []wire.UpdateAsk
	status wire.UpdateStatus
}

func newCloud(t *testing.T, size int, r update.Release) *cloud {
	c := &cloud{
		data: t.TempDir(), program: make([]byte, size), keys: []update.Key{update.PublicKey(signer)},
		free: 1 << 30, delay: 100 * time.Millisecond, rate: 1e6, copies: func() int { return 1 },
	}
	_, _ = rand.NewChaCha8([32]byte{}).Read(c.program)
	file := must(update.Sign(signer, r, c.program))
	c.head = must(update.ReadHead(bytes.NewReader(file))).Raw
	c.packed = file[len(c.head):]
	return c
}

var newer = update.Release{Version: "1.1.0", Platform: update.Platform}

func (c *cloud) Send(m *wire.Control)     { c.up <- m }
func (c *cloud) Busy() bool               { return time.Now().Before(c.busyUntil) }
func (c *cloud) RoundTrip() time.Duration { return c.delay }

// run starts a gateway and makes the offer. It ends with a status, with the
// update ready, or when an ask reaches stopAt.
func (c *cloud) run(stopAt int64) (ready bool) {
	c.up, c.asks = make(chan *wire.Control, 100), nil
	f := NewFetcher(&Program{folder: folderIn(c.data), version: "1.0.0"}, c.keys, time.Minute, c, quiet)
	f.space = func(string) (int64, int64) { return c.free, 1 << 30 }
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	done := make(chan bool)
	go func() { done <- f.Run(ctx) }()
	f.Control(wire.UpdateControl(wire.ControlUpdateOffer, wire.UpdateOffer{ID: "A", Head: c.head}))
	for {
		select {
		case ready := <-done:
			return ready
		case m := <-c.up:
			var ask wire.UpdateAsk
			_ = json.Unmarshal(m.Body, &ask)
			if m.Kind == wire.ControlUpdateStatus || ask.At >= stopAt {
				_ = json.Unmarshal(m.Body, &c.status)
				c.asks = append(c.asks, ask)
				cancel()
				continue
			}
			c.asks = append(c.asks, ask)
			piece := wire.UpdatePiece{ID: ask.ID, At: ask.At, Data: c.packed[ask.At:min(int(ask.At)+ask.Length, len(c.packed))]}
			time.Sleep(c.delay + time.Duration(len(piece.Data))*time.Second/time.Duration(c.rate))
			for range c.copies() {
				f.Control(piece.Control())
			}
		}
	}
}

func (c *cloud) asked() (n int) {
	for _, a := range c.asks {
		n += a.Length
	}
	return n
}

func (c *cloud) wantReady(t *testing.T) {
	t.Helper()
	if !c.run(update.MaxSize) {
		t.Fatal(c.status)
	}
	f := folderIn(c.data)
	if s := must(f.load()); s.Installed != "1.0.0" || s.Trial.Offer != "A" || !bytes.Equal(must(os.ReadFile(f.pathOf(s.Trial.binary))), c.program) {
		t.Errorf("the state is %+v, or the binary differs", s)
	}
}

func TestPiecesThatAreLostOrDoubledDoNoHarm(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, random := newCloud(t, 300_000, newer), rand.New(rand.NewPCG(1, 2))
		c.copies = func() int { return []int{0, 1, 1, 1, 1, 1, 2, 3}[random.IntN(8)] }
		c.wantReady(t)
	})
}

func TestPiecesKeepASlowLinkForAboutASecond(t *testing.T) {
	for _, rate := range []int{300, 1200, 8000} {
		synctest.Test(t, func(t *testing.T) {
			c, began := newCloud(t, 100*rate, newer), time.Now()
			c.rate, c.delay = rate, 700*time.Millisecond
			c.wantReady(t)
			largest := slices.MaxFunc(c.asks[1:], func(a, b wire.UpdateAsk) int { return a.Length - b.Length }).Length
			if took := time.Since(began); largest > rate || took > 180*time.Second {
				t.Errorf("at %d bytes a second, 100 s of data took %v in pieces of up to %d", rate, took, largest)
			}
		})
	}
}

func TestEventsGoFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCloud(t, 1000, newer)
		c.busyUntil = time.Now().Add(7 * time.Second)
		c.run(0)
		if c.Busy() {
			t.Error("it asked while events were waiting")
		}
		c.busyUntil = time.Now().Add(time.Hour)
		c.wantReady(t)
		if !c.Busy() {
			t.Error("endless events kept the update away")
		}
	})
}

func TestDownloadResumesAtTheSameByteUnlessTorn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCloud(t, 3*update.BlockSize, newer)
		c.run(update.BlockSize + 50_000)
		stopped := c.asks[len(c.asks)-1].At
		c.run(2*update.BlockSize + 50_000)
		if c.asks[0].At != stopped {
			t.Errorf("stopped at %d and went on from %d", stopped, c.asks[0].At)
		}
		// A power cut leaves zeros where the last writes should be.
		part := must(filepath.Glob(filepath.Join(c.data, "update", "*"+partSuffix)))[0]
		have := must(os.ReadFile(part))
		clear(have[len(have)-5000:])
		check(t, os.WriteFile(part, have, 0o700))
		c.wantReady(t)
		if c.asked() != len(c.packed)-len(have)+update.BlockSize {
			t.Errorf("asked for %d bytes, with %d of %d there and one block torn", c.asked(), len(have), len(c.packed))
		}
		check(t, os.Remove(folderIn(c.data).path(stateName)))
		c.wantReady(t)
		if c.asked() != 0 {
			t.Errorf("asked for %d bytes of a whole file", c.asked())
		}
	})
}

func TestRefusals(t *testing.T) {
	for _, r := range []struct {
		want    string
		release update.Release
		spoil   func(*cloud)
		paid    int
	}{
		{"no updates.keys", newer, func(c *cloud) { c.keys = nil }, 0},
		{"trusts only", newer, func(c *cloud) { c.keys[0][0]++ }, 0},
		{"signature", newer, func(c *cloud) { c.head = bytes.Replace(c.head, []byte("1.1.0"), []byte("9.1.0"), 1) }, 0},
		{"cut short", newer, func(c *cloud) { c.head = c.head[:100] }, 0},
		{"built for plan9/386", update.Release{Version: "1.1.0", Platform: "plan9/386"}, func(*cloud) {}, 0},
		{"older", update.Release{Version: "0.9.0", Platform: update.Platform}, func(*cloud) {}, 0},
		{"too little disk", newer, func(c *cloud) { c.free = reserve + int64(len(c.packed)) }, 0},
		{"changed since it was signed", newer, func(c *cloud) { c.packed[9]++ }, 2 * update.BlockSize},
		{"cut short", newer, func(c *cloud) { c.packed = c.packed[:1000] }, 4000},
	} {
		synctest.Test(t, func(t *testing.T) {
			c := newCloud(t, r.paid+2000, r.release)
			r.spoil(c)
			if c.run(update.MaxSize) || c.status.Status != wire.UpdateRefused || !strings.Contains(c.status.Reason, r.want) || c.asked() > r.paid {
				t.Errorf("want %q, got %+v after %d bytes", r.want, c.status, c.asked())
			}
			if left, _ := os.ReadDir(string(folderIn(c.data))); len(left) > 0 {
				t.Errorf("%s: it left %v", r.want, left)
			}
		})
	}
}
