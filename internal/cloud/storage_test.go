package cloud_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/cloud"
)

func TestASiteOverItsQuotaRaisesAnAlarmAndKeepsItsOwn(t *testing.T) {
	t.Parallel()
	r := start(t, func(o *cloud.Options) { o.SiteQuotaMiB = 1 })
	bulky, other := r.site("bulky"), r.site("other")
	for seq := 1; seq <= 2; seq++ {
		bulky.Store("a1", seq, record(seq, "06:00", fmt.Sprintf(`"dump": %q`, strings.Repeat("x", 600_000))))
	}
	r.awaitAnswer("/alarms", "has used its 1 MiB of storage")
	bulky.Store("a1", 3, record(3, "06:01", value(1)+", "+alarm("trip", true)))
	other.Store("a1", 1, record(1, "06:01", value(1)))
	r.wants("/alarms", 200, `"name":"trip"`)
	if kept, theirs := r.Series("bulky", "drive.frequency"), r.Series("other", "drive.frequency"); len(kept) != 0 || len(theirs) != 1 {
		t.Errorf("%v, and of the other site %v", kept, theirs)
	}
	r.opts.SiteQuotaMiB = 2
	r.restart()
	r.awaitAnswer("/events", "within its storage again")
}
