package cloud

import "context"

// InfluxOptions are flags of `cloud serve`.
type InfluxOptions struct {
	InfluxURL    string `name:"influx" placeholder:"URL" help:"Copy readings, states and events to this InfluxDB, such as https://influx.example.org:8086."`
	InfluxStore  bool   `name:"influx-store" help:"Keep the readings there alone, and read them back from there. This cannot be undone."`
	InfluxBucket string `name:"influx-bucket" placeholder:"NAME" help:"Its bucket, or DATABASE/POLICY on InfluxDB 1 (default forewarn)."`
	InfluxOrg    string `name:"influx-org" placeholder:"NAME" help:"Its organisation, on InfluxDB 2."`
	InfluxToken  string `name:"influx-token" placeholder:"TEXT" env:"FOREWARN_INFLUX_TOKEN" help:"Its token, or USER:PASSWORD on InfluxDB 1; prefer the variable."`
	InfluxCA     string `name:"influx-ca" placeholder:"FILE" help:"PEM certificate to trust for it."`
}

// series runs before the store is first read. It starts what looks after the
// readings of the sites for which mine holds.
func (s *Server) series(ctx, running context.Context, mine func(site string) bool) error { return nil }
