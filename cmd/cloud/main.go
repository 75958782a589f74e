// Command cloud is Forewarn's server.
package main

import "github.com/forewarn-ews/forewarn/internal/host/cli"

func main() {
	var commands struct {
		Serve serveCmd `cmd:"" help:"Run the broker, the database, the API and the dashboard."`
		Token tokenCmd `cmd:"" help:"Print a new API token, whether or not the server runs."`

		Health healthCmd `cmd:"" help:"Ask a running cloud whether it is healthy; the exit status says so."`

		Backup  backupCmd  `cmd:"" help:"Save the records and the certificate authority in one file, whether or not the server runs."`
		Restore restoreCmd `cmd:"" help:"Make a data folder from a backup."`
		Verify  verifyCmd  `cmd:"" help:"Check every stored reading against its checksum, whether or not the server runs."`
		Move    moveCmd    `cmd:"" help:"Copy a data folder's records into an empty PostgreSQL database."`

		Update updateCmd `cmd:"" help:"Make keys and signed update files for gateways."`

		NATSIssuer natsIssuerCmd `cmd:"" name:"nats-issuer" help:"Print the public key by which a NATS cluster trusts this cloud to admit sites."`

		Detect    detectCmd    `cmd:"" help:"Show what the detector would have warned of in a recording (CSV or xlsx)."`
		ImportMap importMapCmd `cmd:"" help:"Turn a vendor's register map (CSV or xlsx) into a device profile."`
		Indices   indicesCmd   `cmd:"" help:"Compute availability and supply indices from an outage log (CSV or xlsx)."`
		Model     struct {
			Eval modelEvalCmd `cmd:"" help:"Evaluate a reliability model (YAML) or a fault tree (Open-PSA XML)."`
			Fit  modelFitCmd  `cmd:"" help:"Fit life distributions to times to failure."`
		} `cmd:"" help:"Work with reliability models."`
	}
	cli.Main("forewarn-cloud", "Stores what the sites send, computes indices and risk, and serves the dashboard.", &commands)
}
