package notify

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/notify/channel"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func refusing(name string, status int) func(channel, text string) int {
	return func(channel, _ string) int {
		if channel == name {
			return status
		}
		return 0
	}
}

var bothChannels = Step{To: []delivery.Recipient{person(1, 1), person(2, 2)}}

func TestAnOutageIsRetriedReportedAndMadeUpInOrder(t *testing.T) {
	r := newRig(t)
	r.route(Route{}, bothChannels)
	r.answer(refusing("one", http.StatusServiceUnavailable))
	r.send("well", raise("trip", wire.High))
	r.expect(0, "2 HIGH Well 7")
	for range 48 {
		r.expect(5 * time.Second)
	}
	if m := r.deliveries(delivery.Filter{Status: delivery.Retrying}); len(m) != 1 || m[0].Tries < 5 || m[0].Tries > 6 || m[0].Reason != "HTTP 503" {
		t.Fatalf("after 4 minutes: %+v", m)
	}
	r.failing(false)
	r.expect(5*time.Minute, "2 HIGH Forewarn cloud: Notifications through one are failing")
	r.send("well", restore("trip"))
	r.expect(0, "2 RESTORED")
	r.restart()
	r.answer(nil)
	r.expect(5*time.Minute, "1 HIGH Well 7", "1 RESTORED Well 7", "2 RESTORED Forewarn cloud")
	r.failing(false)
}

func TestRetryAfterHoldsTheWholeChannel(t *testing.T) {
	r := newRig(t)
	r.route(Route{}, step(0, 1, 2))
	r.answer(refusing("one", http.StatusTooManyRequests))
	r.send("well", raise("trip", wire.High))
	r.expect(0)
	r.answer(nil)
	r.restart()
	r.expect(10*time.Minute - time.Second)
	r.expect(time.Second, "1 HIGH", "2 HIGH")
}

func TestOneRefusedMessageBlocksNoOtherAndIsGivenUp(t *testing.T) {
	r := newRig(t)
	r.route(Route{Tags: []string{"north"}}, step(0, 1))
	r.answer(func(_, text string) int {
		if strings.Contains(text, "odd") {
			return http.StatusInternalServerError
		}
		return 0
	})
	r.send("well", raise("odd", wire.Low), raise("fire", wire.High))
	r.expect(0)
	r.expect(time.Minute, "1 HIGH Well 7: fire")
	r.expect(24 * time.Hour)
	failed := r.deliveries(delivery.Filter{Status: delivery.Undelivered})
	if len(failed) != 1 || failed[0].Reason != "given up after 24 hours: HTTP 500" {
		t.Fatalf("%+v", failed)
	}
	r.failing(true)
	r.answer(nil)
	r.ok(r.SendAgain(t.Context(), failed[0].ID))
	r.expect(0, "1 LOW Well 7: odd")
	if r.SendAgain(t.Context(), failed[0].ID) == nil {
		t.Error("a delivered message was queued again")
	}
}

func TestTwoFailingChannelsDoNotReportEachOtherForEver(t *testing.T) {
	r := newRig(t)
	r.route(Route{}, Step{To: []delivery.Recipient{person(1, 1), person(1, 9), person(2, 2), person(2, 9)}})
	r.answer(func(_, text string) int {
		if text[0] == '9' {
			return http.StatusBadRequest
		}
		return 0
	})
	r.send("well", raise("trip", wire.High))
	r.expect(0, "1 HIGH Well 7", "2 HIGH Well 7", "1 HIGH Forewarn cloud: Notifications through two", "2 HIGH Forewarn cloud: Notifications through one")
	r.send("well", restore("trip"))
	r.expect(time.Hour, "1 RESTORED", "2 RESTORED")
	r.failing(true)
	if r.requests != 10 {
		t.Errorf("%d requests", r.requests)
	}
	for _, c := range r.Channels() {
		_, err := r.Test(t.Context(), c, person(0, 1).To, "admin")
		r.ok(err)
	}
	r.failing(false)
}

func TestAHangingChannelHoldsUpNoOther(t *testing.T) {
	r := newRig(t)
	reached := make(chan struct{}, 1)
	hanging := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, req *http.Request) {
		_ = req.ParseForm() // so that the server notices the client leaving
		reached <- struct{}{}
		<-req.Context().Done()
	}))
	defer hanging.Close()
	c := r.Channels()[0]
	c.URL = hanging.URL
	r.ok(r.SaveChannel(t.Context(), &c))
	r.route(Route{}, bothChannels)
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { r.Run(ctx) })
	r.send("well", raise("first", wire.High))
	<-reached
	r.send("well", raise("second", wire.High))
	testpeer.Eventually(t, "both on the other channel", func() bool { return len(r.deliveries(delivery.Filter{Status: delivery.Delivered})) == 2 })
	stop()
	running.Wait()
	for _, m := range r.deliveries(delivery.Filter{Channel: 1}) {
		if m.Status != delivery.Waiting {
			t.Errorf("%+v", m)
		}
	}
}

func TestTheQueueIsBoundedAndPruned(t *testing.T) {
	r := newRig(t)
	r.route(Route{Tags: []string{"north"}}, Step{To: []delivery.Recipient{person(2, 2)}})
	r.send("well", raise("standing", wire.Low))
	r.expect(0, "2 LOW")
	r.ok(r.planning(t.Context(), r.now, func(p *planner) {
		for i := range maxQueued {
			m, _ := p.address(r.Channels()[0], fmt.Sprint(i), draft{}, r.now)
			p.tx.Add(m)
		}
		p.queue(person(1, 1), draft{})
	}))
	if failed := r.deliveries(delivery.Filter{Status: delivery.Undelivered}); len(failed) != 1 || failed[0].To != "0" {
		t.Fatalf("%+v", failed)
	}
	r.ok(r.DeleteChannel(t.Context(), 1))
	for _, want := range []int{maxQueued + 2, 0} {
		r.now = r.now.Add(16 * 24 * time.Hour)
		r.ok(r.prune(t.Context()))
		if len(r.deliveries(delivery.Filter{})) != want {
			t.Fatalf("%d are left, want %d", len(r.deliveries(delivery.Filter{})), want)
		}
	}
	r.send("well", restore("standing"))
	r.expect(0, "2 RESTORED")
}

// The fixture is in the first stored format, with the local server's address left out.
func TestTheFirstStoredFormatStillWorks(t *testing.T) {
	r := newRig(t)
	text, err := os.ReadFile("testdata/stored-1.json")
	r.ok(err)
	var stored map[string]json.RawMessage
	r.ok(json.Unmarshal([]byte(strings.ReplaceAll(string(text), "LOCAL", r.Channels()[0].URL)), &stored))
	r.ok(r.db.Notify(t.Context(), func(tx store.NotifyTx) {
		for _, kind := range []string{kindChannel, kindRoute, kindDigest} {
			tx.SaveSetting(0, kind, stored[kind], wire.MomentOf(r.now))
		}
		tx.Add(delivery.Notification{Recipient: person(3, 5), Body: string(stored["letter"]), Status: delivery.Waiting, Created: wire.MomentOf(r.now)})
	}))
	r.restart()
	if c := r.Channels()[2]; c.Kind != channel.SMS || c.Secret != "key" {
		t.Errorf("%+v", c)
	}
	r.send("well", raise("trip", wire.High))
	r.expect(0, "5 HIGH Well 7: door\nRaised.\nhttps://example.org/alarms/9", "1 HIGH Well 7: trip")
	r.expect(15*time.Minute, "2 HIGH Well 7: trip")
	r.expect(19*time.Hour, "3 Tuesday: availability unknown")
}
