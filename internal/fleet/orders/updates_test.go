package orders_test

import (
	"bytes"
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/update"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type updateRig struct {
	cloudtest.API
	broker       string
	file, packed []byte
}

func newUpdateRig(t *testing.T) *updateRig {
	dir := t.TempDir()
	s := must(cloud.Start(t.Context(), cloud.Options{
		Data: dir, Database: testpeer.Database(t, dir), HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0", Log: slog.New(slog.DiscardHandler),
	}))
	t.Cleanup(func() { s.Close() })
	program := make([]byte, update.BlockSize+50_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(program)
	file := must(update.Sign(ed25519.NewKeyFromSeed(program[:ed25519.SeedSize]), update.Release{Version: "1.1.0", Platform: "linux/arm64"}, program))
	return &updateRig{
		API: cloudtest.API{T: t, URL: s.HTTPURL(), Token: must(s.NewToken(t.Context(), "ann", "admin"))}, broker: s.MQTTURL(),
		file: file, packed: file[len(must(update.ReadHead(bytes.NewReader(file))).Raw):],
	}
}

func (r *updateRig) answers(method, route, body string, status int, text string) {
	r.T.Helper()
	if got, answer := r.Do(method, route, body); got != status || !strings.Contains(answer, text) {
		r.T.Fatalf("%s %s: %d %s; want %d %s", method, route, got, answer, status, text)
	}
}

func (r *updateRig) upload() (route string) {
	var added struct{ ID int }
	r.Call("POST", "/updates", string(r.file), &added)
	return fmt.Sprint("/updates/", added.ID)
}

func (r *updateRig) awaitOffer(site, status string) (found change.Offer) {
	testpeer.Eventually(r.T, site+" "+status, func() bool {
		var list struct{ Offers []change.Offer }
		r.Get("/update-offers", &list)
		for _, o := range list.Offers {
			if o.Site == site {
				found = o
			}
		}
		return found.Status == status
	})
	return found
}

// peer is a gateway's side of the conversation.
type peer struct {
	*cloudtest.Device
	token string
}

func (r *updateRig) connect(site, version, platform string) *peer {
	d := cloudtest.Connect(r.T, cloudtest.Login(r.broker, site, r.AddSite(site)))
	about := &wire.Description{Tags: []string{"pumps"}, Version: version, Platform: platform}
	d.Ask(wire.Encode(&wire.Batch{Stream: "s", Records: []wire.Record{{Seq: 1, Time: time.Now(), Describe: about}}}, nil))
	return &peer{Device: d}
}

// hears passes over repeats of the offer, unless that is what it waits for.
func (p *peer) hears(kind string) []byte {
	p.T.Helper()
	for {
		select {
		case payload := <-p.Down:
			c := must(wire.Decode(payload, nil)).(*wire.Control)
			if c.Kind == wire.ControlUpdateOffer {
				var offer wire.UpdateOffer
				_ = json.Unmarshal(c.Body, &offer)
				p.token = offer.ID
			}
			if c.Kind == kind {
				return c.Body
			} else if c.Kind != wire.ControlUpdateOffer {
				p.T.Fatalf("%s got %s, not %s", p.Site, c.Kind, kind)
			}
		case <-time.After(cloudtest.Patience):
			p.T.Fatalf("%s got no %s", p.Site, kind)
		}
	}
}

func (p *peer) asks(at, length int, answer string) []byte {
	p.T.Helper()
	p.Send(wire.Encode(wire.UpdateControl(wire.ControlUpdateAsk, wire.UpdateAsk{ID: p.token, At: int64(at), Length: length}), nil))
	return p.hears(answer)
}

func (p *peer) says(status, reason string) {
	p.Send(wire.Encode(wire.UpdateControl(wire.ControlUpdateStatus, wire.UpdateStatus{ID: p.token, Status: status, Reason: reason}), nil))
}

func TestUploadTakesOnlyWholeSignedFiles(t *testing.T) {
	r := newUpdateRig(t)
	whole := string(r.file)
	r.answers("POST", "/updates", "", 400, "not an update file")
	r.answers("POST", "/updates", string(r.packed), 400, "not an update file")
	r.answers("POST", "/updates", strings.Replace(whole, "1.1.0", "1.2.0", 1), 400, "signature")
	r.answers("POST", "/updates", whole[:len(whole)-1], 400, "cut short")
	r.answers("POST", "/updates", whole[:len(whole)-4]+"evil", 400, "changed since it was signed")
	r.answers("GET", "/updates", "", 200, `{"updates":[]}`)
	route := r.upload()
	r.answers("POST", "/updates", whole, 409, "already stored")
	r.answers("POST", route+"/offer", `{}`, 400, "site")
	r.answers("POST", route+"/offer", `{"site": "nowhere"}`, 404, "nowhere")
	r.answers("POST", route+"/cancel", `{"tag": "none"}`, 404, "none")
	r.answers("DELETE", route, "", 204, "")
	r.answers("DELETE", route, "", 404, "not found")
	r.answers("GET", "/audit", "", 200, `"status":204,"detail":"1.1.0 for linux/arm64, sha256 `)
}

func TestOfferFromFirstPieceToOutcome(t *testing.T) {
	r := newUpdateRig(t)
	route, a, b := r.upload(), r.connect("a", "1.0.0", "linux/arm64"), r.connect("b", "1.0.0", "linux/arm64")
	r.connect("newer", "1.2.0", "linux/arm64")
	r.connect("other", "1.0.0", "linux/arm")
	r.answers("POST", route+"/offer", `{"tag": "pumps"}`, 200, `{"offered":["a","b"],"skipped":[{"site":"newer","reason":"1.1.0 is older than`)
	r.answers("POST", route+"/offer", `{"site": "other"}`, 200, "built for linux/arm64, and the gateway is linux/arm")
	r.answers("POST", route+"/offer", `{"site": "a"}`, 200, "already")
	a.hears(wire.ControlUpdateOffer)
	b.hears(wire.ControlUpdateOffer)
	for _, ask := range [][2]int{{0, 1}, {wire.MaxUpdatePiece - 1, 2}, {len(r.packed) - 5, 100}, {100_000, 1 << 30}} {
		want := r.packed[ask[0]:min(ask[0]+min(ask[1], wire.MaxUpdatePiece), len(r.packed))]
		if got := must(wire.ParseUpdatePiece(a.asks(ask[0], ask[1], wire.ControlUpdatePiece))); !bytes.Equal(got.Data, want) {
			t.Errorf("asked for %v, and got %d other bytes", ask, len(got.Data))
		}
	}
	testpeer.Eventually(t, "the progress", func() bool { return r.awaitOffer("a", change.OfferDownloading).Received == 100_000 })

	a.asks(len(r.packed), 0, wire.ControlUpdatePiece)
	r.answers("POST", route+"/cancel", `{}`, 200, `{"cancelled":["b"]}`)
	b.Send(wire.Encode(wire.UpdateControl(wire.ControlUpdateAsk, wire.UpdateAsk{ID: b.token, At: int64(len(r.packed))}), nil))
	b.hears(wire.ControlUpdateStop)
	b.token = a.token
	b.asks(0, 10, wire.ControlUpdateStop)

	a.says(wire.UpdateRolledBack, "it hung")
	r.awaitOffer("a", wire.UpdateRolledBack)
	if len(r.Events("site=a&q=rolled+back:+it+hung")) != 1 {
		t.Error("the outcome is not in the event log")
	}
	r.answers("GET", "/audit?site=a", "", 200, `"outcome":"rolled_back","result":"it hung"`)
	r.answers("GET", "/audit?site=b&limit=1", "", 200, `/cancel","status":200,"site":"b"`)
	r.answers("POST", route+"/offer", `{"site": "a"}`, 200, `"offered":["a"]`)
	r.answers("DELETE", route, "", 204, "")
	r.awaitOffer("a", change.OfferCancelled)
}

func TestSitesDownloadByTurns(t *testing.T) {
	r := newUpdateRig(t)
	var sites []*peer
	for i := range orders.MaxDownloads + 2 {
		sites = append(sites, r.connect(fmt.Sprintf("s%03d", i), "1.0.0", "linux/arm64"))
	}
	r.Call("POST", r.upload()+"/offer", `{"tag": "pumps"}`, nil)
	for _, p := range sites[:orders.MaxDownloads] {
		p.hears(wire.ControlUpdateOffer)
		p.asks(0, 10, wire.ControlUpdatePiece)
	}
	next, last := sites[orders.MaxDownloads], sites[orders.MaxDownloads+1]
	if len(next.Down)+len(last.Down) > 0 {
		t.Fatal("too many sites have a turn")
	}
	sites[0].says(wire.UpdateRefused, "no")
	next.hears(wire.ControlUpdateOffer)
	next.asks(0, 10, wire.ControlUpdatePiece)
	if len(last.Down) > 0 {
		t.Fatal("one turn ended and two began")
	}
	sites[2].asks(len(r.packed), 0, wire.ControlUpdatePiece)
	last.hears(wire.ControlUpdateOffer)
}
