// Command cloud is Forewarn's server.
package main

import "github.com/forewarn-ews/forewarn/internal/cli"

func main() {
	var commands struct {
		Serve serveCmd `cmd:"" help:"Run the broker, the database, the API and the dashboard."`
		Token tokenCmd `cmd:"" help:"Print a new API token, whether or not the server runs."`
	}
	cli.Main("forewarn-cloud", "Stores what the sites send, computes indices and risk, and serves the dashboard.", &commands)
}
