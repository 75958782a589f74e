package commission

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func TestAScannedStationIsReadWithItsProfile(t *testing.T) {
	t.Parallel()
	station := testpeer.StartIEC104(t)
	station.Do("answers = [(20, io(13, 200, 11.5)), (20, io(3, 100, 2))]; counters = [io(15, 300, 4711)]")
	// It ignores the broadcast address, and sends a cyclic value meanwhile.
	station.Do("usual = obey\ndef obey(kind, obj, ca): usual(kind, obj, ca) if ca == 7 else send(1, io(13, 200, 11.5))")
	o := ScanOptions{IEC104: station.Listen(), IDs: usualIDs, Timeout: time.Second}
	var profile, checked strings.Builder
	must(t, RunScan(t.Context(), o, &profile, io.Discard))
	wantText(t, profile.String(), "id: 7", "{name: double_100, ioa: 100, type: double} # 1")

	cfg, err := site.Parse(fmt.Appendf(nil, `site: s
buses: [{iec104: %q, devices: [{name: r, id: 7, timeout: 1m, profile: r.yaml}]}]
serve: {iec104: {points: [{alarm: r.communication, ioa: 1}]}}`, o.IEC104), site.Source{Profiles: map[string][]byte{"r.yaml": []byte(profile.String())}})
	must(t, err)
	wantText(t, report(t, cfg, WriteJSON), `{"r.double_100": 1, "r.float_200": 11.5, "r.counter_300": 4711}`)
	must(t, Check(&checked, cfg))
	wantText(t, checked.String(), "common address 7, times in UTC", "300 counter counter_300", "at 127.0.0.1:2404, read-only", "ioa 1 alarm r.communication")
}
