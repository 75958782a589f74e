package ingest

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func TestALongBatchLetsOtherSitesThroughAndIsAckedOnce(t *testing.T) {
	dir := t.TempDir()
	db, err := store.OpenAt(t.Context(), dir, testpeer.Database(t, dir))
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	live := fleet.New(nil)
	var answers []string
	in := New(db, NewLive(live, func(site string, payload []byte) { answers = append(answers, site+" "+string(payload)) }), slog.New(slog.DiscardHandler))
	send := func(site string, from, to int) {
		var records []string
		for seq := from; seq <= to; seq++ {
			records = append(records, fmt.Sprintf(`{"seq": %d, "t": "2026-03-01T06:00:00Z", "start": {"asset": "p", "ok": true}}`, seq))
		}
		in.Receive(site, false, []byte(`{"stream": "s", "records": [`+strings.Join(records, ",")+`]}`))
	}
	for _, site := range []string{"long", "short"} {
		if _, err := db.AddSite(t.Context(), site); err != nil {
			t.Fatal(err)
		}
		live.Add(site)
	}
	send("long", 1, 1200)
	send("long", 1201, 1201)
	send("short", 1, 1)
	for in.Stats().QueuedBytes > 0 {
		<-in.queue.ready
		if round := in.take(); len(round) > 0 {
			in.commit(t.Context(), round)
			in.queue.signal()
		}
	}
	want := []string{`short {"ack":{"stream":"s","seq":1}}`, `long {"ack":{"stream":"s","seq":1200}}`, `long {"ack":{"stream":"s","seq":1201}}`}
	if !slices.Equal(answers, want) || in.divided != 0 || in.queue.bytes != 0 {
		t.Errorf("%q; %d batches and %d bytes left", answers, in.divided, in.queue.bytes)
	}
}

func TestALargeFleetsScansGatherUntilAnAlarmComes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sites := fleet.New(nil)
		sites.Add("a")
		in := New(nil, NewLive(sites, nil), nil)
		for i := range 10_000 {
			in.senders[fmt.Sprint(i)] = &sender{}
		}
		send := func(part string) {
			in.Receive("a", false, []byte(`{"stream": "s", "records": [{"seq": 1, "t": "2026-03-01T06:00:00Z", `+part+`}]}`))
		}
		for part, want := range map[string]time.Duration{`"values": {"v": 2}`: gatherAtMost, `"alarm": {"name": "trip", "active": true}`: 3 * gatherStep} {
			in.lastRound = time.Now()
			send(`"values": {"v": 1}`)
			time.AfterFunc(12*time.Millisecond, func() { send(part) })
			if round := in.take(); len(round) != 2 || time.Since(in.lastRound) != want {
				t.Errorf("%s: %d messages after %s", part, len(round), time.Since(in.lastRound))
			}
		}
	})
}

func TestAFloodGetsAShareOfEachCommitWhileOthersSend(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sites := fleet.New(nil)
		sites.Add("noisy")
		sites.Add("quiet")
		in := New(nil, NewLive(sites, nil), nil)
		send := func(site string, n int) {
			for range n {
				in.Receive(site, false, []byte(`{"stream": "s", "records": [{"seq": 1, "t": "2026-03-01T06:00:00Z", "alarm": {"name": "trip", "active": true}}]}`))
			}
		}
		send("noisy", 1000)
		if alone := len(in.take()); alone < 3*shareOfEvents {
			t.Errorf("alone it got %d", alone)
		}
		send("quiet", 1)
		if both := len(in.take()); both != shareOfEvents+1 {
			t.Errorf("beside another, a commit of %d", both)
		}
		if resting := len(in.take()); resting != 0 {
			t.Errorf("%d before it had rested", resting)
		}
		time.Sleep(aloneAfter + time.Second)
		if again := len(in.take()); again < 3*shareOfEvents {
			t.Errorf("alone again it got %d", again)
		}
	})
}
