package alarms

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Names of the alarms about a site that is heard, but not as it should be.
const (
	notReading  = "not_reading"
	twoGateways = store.NoticeTwins
)

// setUpGrace is how long a gateway may have nothing to read before that is an
// alarm: enough for a replacement to be sent its set-up.
const setUpGrace = 30 * time.Second

// reading judges a site that is in reach by whether it sends readings. limit is
// the shortest wait that is too long.
func (vs *verdicts) reading(v fleet.Vitals, limit time.Duration, now time.Time) {
	last := time.UnixMilli(v.Read)
	limit = max(limit, 2*v.ReadEvery+v.Patience)
	raised := own(v, notReading)
	switch {
	case v.Revoked:
		vs.unset(v, notReading, "The site has been revoked")
	case raised != nil:
		if v.Read > int64(raised.Raised) && !v.NothingToRead {
			vs.unset(v, notReading, "The site sends readings again")
		}
	case v.Read == 0 || v.Connected.IsZero() || v.Backlog:
	case v.NothingToRead && now.Sub(last) > setUpGrace && now.Sub(v.Connected) > setUpGrace:
		vs.set(v, notReading, wire.High, "The gateway is connected but has no device to read, so the site is not watched. Restore its set-up.")
	case v.ReadEvery > 0 && v.Heard-v.Read > limit.Milliseconds() && now.Sub(v.Connected) > setUpGrace:
		vs.set(v, notReading, wire.Medium, "The site is connected but has sent no reading since %s. Check its set-up and its devices.",
			last.UTC().Format("2006-01-02 15:04 UTC"))
	}
}

// twins needs the sites to have been heard for a while before it ends the
// alarm, since a restart forgets which boxes there were.
func (vs *verdicts) twins(v fleet.Vitals, listening, now time.Time) {
	const apart = store.TwinsApart * time.Millisecond
	if v.Revoked {
		vs.unset(v, twoGateways, "The site has been revoked")
	} else if now.Sub(time.UnixMilli(v.Twins)) <= apart {
		vs.set(v, twoGateways, wire.High, "Two boxes report as this site, and the figures follow the first. Give the site a new password, and enrol only the right one.")
	} else if now.Sub(listening) > apart {
		vs.unset(v, twoGateways, "Only one box reports as the site now")
	}
}
