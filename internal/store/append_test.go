package store

import (
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestACommitThatOnlySeemedToFailStillShowsItsAlarm(t *testing.T) {
	dir := t.TempDir()
	s, err := Open(t.Context(), dir)
	noError(t, err)
	defer s.Close()
	_, err = s.AddSite(t.Context(), "a")
	noError(t, err)
	alarm := Delivery{Site: "a", Batch: &wire.Batch{Stream: "s", Records: []wire.Record{
		{Seq: 1, Time: time.Now(), Alarm: &wire.Alarm{Name: "door", Active: true, Priority: wire.High}}}}}
	_, err = s.Append(t.Context(), time.Now(), []Delivery{alarm, {Site: "absent", Batch: &wire.Batch{Stream: "s"}}})
	refused(t, err, "not found")
	behind, err := Open(t.Context(), dir) // stands in for the commit that went through
	noError(t, err)
	defer behind.Close()
	_, err = behind.Append(t.Context(), time.Now(), []Delivery{alarm})
	noError(t, err)

	for _, told := range []bool{true, false} {
		receipts, err := s.Append(t.Context(), time.Now(), []Delivery{alarm})
		noError(t, err)
		r := receipts[0]
		if len(r.Stored) != 0 || told != (r.Status != nil && len(r.Status.Alarms) == 1 && len(r.Alarms.Active) == 1) {
			t.Errorf("the receipt of a repeat should show the alarm: %v; got %+v", told, r)
		}
	}
}
