package outagelog

import (
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// Range is the time from the start of one day, written 2026-03-01, to the
// start of a later one. Either may also be a time in RFC 3339.
func Range(from, to string, zone *time.Location) (start, end int64, err error) {
	var ends [2]int64
	for i, text := range []string{from, to} {
		if t, err := time.Parse(time.RFC3339, text); err == nil {
			ends[i] = t.UnixMilli()
			continue
		}
		wall, err := time.Parse(time.DateOnly, text)
		if err != nil {
			return 0, 0, fmt.Errorf("%s: %s is not a day such as 2026-03-01", []string{"--from", "--to"}[i], table.Quote(text))
		}
		ends[i] = table.DayStart(wall, zone)
	}
	if ends[1] <= ends[0] {
		return 0, 0, fmt.Errorf("--to %s must be after --from %s; the day of --to is not included", to, from)
	}
	return ends[0], ends[1], nil
}
