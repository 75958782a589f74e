package site

import (
	"io/fs"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

// firstReleaseKeys are all that a gateway of the first release reads, so the list never grows.
var firstReleaseKeys = strings.Fields(`
	active alarms assets baud bias bit buses ca channels chip clear clear_for cloud coil country daily_limit data
	deadband deadbands debounce description devices direction discrete echo edges enabled energy every for
	forced_outage gpio heartbeat high high_priority high_text holding hysteresis id in_service input keys kind lat
	line lines location lon low low_priority low_text maintenance_outage max_gap max_read max_size min_priority
	modem name no_resource no_value normal_text off offset on order outbox outputs parity password password_file
	pause_between_reads phonebook pin planned_outage point points port ports priority profile raised remote reserve
	restored rtu_over_tcp scale send_every serial silent_when site sms smsc start stop_bits tags tcp timeout
	timezone trial type unit unless updates url when within`)

// noteLaterKey adds to Config.LaterKeys. A built-in profile does not count, since each gateway has its own.
func (l *loader) noteLaterKey(key *yaml.Node) {
	name := fold(key.Text)
	if _, found := slices.BinarySearch(firstReleaseKeys, name); found || slices.Contains(l.cfg.LaterKeys, name) {
		return
	}
	if _, err := fs.Stat(shipped, key.File); err != nil {
		l.cfg.LaterKeys = append(l.cfg.LaterKeys, name)
	}
}
