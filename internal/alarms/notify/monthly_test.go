package notify

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/forewarn-ews/forewarn/internal/alarms/notify/channel"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestTheMonthlyReportKeepsToItsRecipientsScope(t *testing.T) {
	r := newRig(t)
	ctx := t.Context()
	state := func(is wire.AssetState) wire.Record { return wire.Record{State: &wire.State{Asset: "pump", Is: is}} }
	north := auth.Access{Role: auth.Viewer, Scope: (&auth.Limits{Tags: []string{"north"}}).Scope()}
	r.ok(r.db.AddUser(ctx, auth.User{Name: "north@example.org", Access: north}))
	r.send("well", state(wire.InService))
	r.send("yard", state(wire.ForcedOutage))
	digest := &Digest{Named: Named{Name: "Agency"}, Day: Monthly, At: "07:00", Zone: "UTC", Target: new(99.0), ScopeOf: "nobody", To: step(0, 1).To}
	if err := r.SaveDigest(ctx, digest); err == nil || !strings.Contains(err.Error(), "nobody") {
		t.Fatalf("the scope of no user: %v", err)
	}
	digest.ScopeOf = "north@example.org"
	r.ok(r.SaveDigest(ctx, digest))
	r.expect(24*time.Hour, "1 Agency, February 2026: availability unknown")

	mail := &Channel{Named{Name: "mail"}, channel.Config{Kind: channel.Email, Host: "127.0.0.1", From: "cloud@example.org"}}
	r.ok(r.SaveChannel(ctx, mail))
	r.ok(r.SaveDigest(ctx, &Digest{Named: Named{Name: "Mailed"}, Day: Monthly, At: "07:00", Zone: "UTC",
		To: []delivery.Recipient{{Channel: mail.ID, To: "North@example.org"}, {Channel: mail.ID, To: "chief@example.org"}}}))
	r.now = time.Date(2026, 4, 3, 6, 59, 0, 0, time.UTC)
	r.send("well", state(wire.InService))
	r.send("yard", state(wire.InService))
	r.expect(0)
	r.now = r.now.Add(time.Minute)
	r.ok(r.sendDigests(ctx))
	waiting, err := r.db.Notifications(ctx, delivery.Filter{Channel: mail.ID}, 1<<62, 10)
	r.ok(err)
	queued := map[string]string{}
	for _, m := range waiting {
		queued[m.To] = m.Body
	}
	for to, want := range map[string]string{"north@example.org": "well 100 yes", "chief@example.org": "well 100 yes yard 0 no"} {
		if got := marchIn(t, queued[to]); got != want {
			t.Errorf("%s is sent %q, want %q", to, got, want)
		}
	}
	r.ok(r.DeleteDigest(ctx, r.Digests()[1].ID))
	r.ok(r.DeleteChannel(ctx, mail.ID))
	r.expect(0, "1 Agency, March 2026: availability 100.00%\nSites at the target of 99%: 1. Below it: 0. Without data: 0.")
	r.restart()
	r.expect(time.Hour)

	r.ok(r.db.DeleteUser(ctx, "north@example.org"))
	r.expect(31*24*time.Hour, "1 Agency was not sent")
}

// marchIn gives each site's availability in the workbook of a stored message.
func marchIn(t *testing.T, body string) string {
	var l letter
	if err := json.Unmarshal([]byte(body), &l); err != nil || l.Attachment == nil || l.Attachment.Name != "sites-2026-01-to-2026-03.xlsx" {
		t.Fatalf("%.300s: %v", body, err)
	}
	book, err := excelize.OpenReader(bytes.NewReader(l.Attachment.Content))
	if err != nil {
		t.Fatal(err)
	}
	rows, _ := book.GetRows("Sites by month", excelize.Options{RawCellValue: true})
	var sites []string
	for _, row := range rows {
		if row[2] == "2026-03" {
			sites = append(sites, fmt.Sprint(row[0], " ", row[3], " ", row[5]))
		}
	}
	return strings.Join(sites, " ")
}
