package fleet

import (
	"crypto/tls"
	"fmt"
	"net/url"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/cafile"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// TokenVariable is the environment variable that holds an admin's token.
const TokenVariable = "FOREWARN_TOKEN"

// Bounds of the options.
const (
	maxCount    = 50_000
	minInterval = 100 * time.Millisecond
	maxInterval = time.Hour
)

// Options are the flags of `sim fleet`.
type Options struct {
	URL      string        `name:"url" required:"" placeholder:"URL" help:"The cloud, such as http://127.0.0.1:8080. An admin's token is read from FOREWARN_TOKEN."`
	Broker   string        `placeholder:"URL" help:"The MQTT broker, such as tcp://127.0.0.1:1883. Default: the one that the cloud names."`
	CA       string        `name:"ca" placeholder:"FILE" help:"The PEM certificate to trust for a broker at ssl://. Default: the system's."`
	Count    int           `default:"300" help:"Sites, from 1 to 50000."`
	Interval time.Duration `default:"10s" help:"Between one site's scans, from 100ms to 1h."`
	Duration time.Duration `placeholder:"TIME" help:"How long to send once every site is connected. Default: until stopped."`
	Prefix   string        `default:"sim-" help:"Opens each site's id."`
	Seed     uint64        `default:"1" help:"Decides the weather, the rates and the faults."`
}

func (o Options) check(token string) error {
	switch u, err := url.Parse(o.URL); {
	case err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https":
		return fmt.Errorf("--url is %q, but must be like http://127.0.0.1:8080", o.URL)
	case token == "":
		return fmt.Errorf("set %s to an admin's token; `cloud token --data DIR --role admin` prints one", TokenVariable)
	case o.Count < 1 || o.Count > maxCount:
		return fmt.Errorf("--count is %d, but must be from 1 to %d", o.Count, maxCount)
	case o.Interval < minInterval || o.Interval > maxInterval:
		return fmt.Errorf("--interval is %s, but must be from %s to %s", o.Interval, minInterval, maxInterval)
	case o.Duration < 0:
		return fmt.Errorf("--duration is %s, but must not be negative", o.Duration)
	case !wire.ValidSiteID(o.Prefix + "00000"):
		return fmt.Errorf("--prefix is %q, but must be up to 59 letters, digits, - and _", o.Prefix)
	}
	return nil
}

// trust is nil for the system's roots.
func (o Options) trust() (*tls.Config, error) {
	if o.CA == "" {
		return nil, nil
	}
	certs, err := cafile.Read(o.CA)
	if err != nil {
		return nil, fmt.Errorf("--ca: %w", err)
	}
	return &tls.Config{RootCAs: certs.Pool()}, nil
}
