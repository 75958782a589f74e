package main

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/host/systemd"
)

type serveCmd struct {
	Data       string `required:"" placeholder:"DIR" help:"Folder for the database; made if missing."`
	HTTP       string `name:"http" default:"127.0.0.1:8080" placeholder:"ADDR" help:"Address of the dashboard and API (default 127.0.0.1:8080), or off."`
	HTTPS      string `name:"https" placeholder:"ADDR" help:"The same with TLS, such as :8443."`
	MQTT       string `name:"mqtt" placeholder:"ADDR" help:"Address for gateways (default 127.0.0.1:1883), or off."`
	MQTTS      string `name:"mqtts" placeholder:"ADDR" help:"The same with TLS, such as :8883."`
	AllowPlain bool   `help:"Allow HTTP and MQTT without TLS on an address other than loopback."`
	MinFree    uint32 `default:"256" placeholder:"MIB" env:"FOREWARN_MIN_FREE" help:"Raise an alarm when this disk or a gateway's has fewer MiB free (default 256), or 0 for never."`
	SiteQuota  uint32 `default:"20480" placeholder:"MIB" env:"FOREWARN_SITE_QUOTA" help:"Keep no more readings of a site that takes this many MiB (default 20480), or 0 for no limit. Its alarms are always kept."`

	TLSName []string `name:"tls-name" group:"TLS" placeholder:"HOST" help:"Name or address by which gateways reach this cloud, for the certificate that it makes."`
	TLSCert string   `name:"tls-cert" group:"TLS" placeholder:"FILE" help:"Use this PEM certificate instead."`
	TLSKey  string   `name:"tls-key" group:"TLS" placeholder:"FILE" help:"Its key."`

	Broker         string `group:"Outside broker" placeholder:"URL" help:"Use this MQTT broker (tcp:// or ssl://) or NATS cluster (nats:// or nats+tls://) instead of the built-in one. Divide several nodes by commas."`
	BrokerUser     string `group:"Outside broker" placeholder:"NAME" env:"FOREWARN_BROKER_USER" help:"The cloud's user name there."`
	BrokerPassword string `group:"Outside broker" placeholder:"TEXT" env:"FOREWARN_BROKER_PASSWORD" help:"Its password; prefer the variable."`
	BrokerCA       string `name:"broker-ca" group:"Outside broker" placeholder:"FILE" help:"PEM certificate to trust for it."`
	GatewayURL     string `name:"gateway-url" group:"Outside broker" placeholder:"URL" help:"What gateways dial, for enrolment commands; several nodes divided by commas."`

	databaseFlag `group:"Beyond one machine"`
	Cluster      string `group:"Beyond one machine" placeholder:"ADDR" help:"Share the sites with the other processes on that database, and listen for them here."`
	ClusterName  string `group:"Beyond one machine" placeholder:"HOST" help:"Name or address by which they reach this process, if not the one in --cluster."`

	cloud.InfluxOptions  `group:"InfluxDB"`
	cloud.MonitorOptions `group:"Monitoring"`
	cloud.AccessOptions  `group:"Users"`
}

func (c *serveCmd) Run(ctx context.Context, log *slog.Logger) error {
	go paceCollector(ctx)
	if c.MQTT == "" && c.Broker == "" {
		c.MQTT = "127.0.0.1:1883"
	}
	for _, addr := range []*string{&c.HTTP, &c.HTTPS, &c.MQTT, &c.MQTTS} {
		if *addr == "off" {
			*addr = ""
		}
	}
	server, err := cloud.Start(ctx, cloud.Options{
		Data: c.Data, HTTP: c.HTTP, HTTPS: c.HTTPS, MQTT: c.MQTT, MQTTS: c.MQTTS, AllowPlain: c.AllowPlain,
		TLSCert: c.TLSCert, TLSKey: c.TLSKey, TLSNames: c.TLSName,
		Broker: c.Broker, BrokerUser: c.BrokerUser, BrokerPassword: c.BrokerPassword, BrokerCA: c.BrokerCA, Log: log,
		GatewayURL: c.GatewayURL, Database: c.Database, Cluster: c.Cluster, ClusterName: c.ClusterName,
		MinFreeMiB: c.MinFree, SiteQuotaMiB: c.SiteQuota, Influx: c.InfluxOptions, Monitor: c.MonitorOptions, Access: c.AccessOptions,
	})
	if err != nil {
		return err
	}
	log.Info("serving", "dashboard", server.HTTPURL(), "gateways", server.MQTTURL(), "data", c.Data)
	if link := server.SetupLink(); link != "" {
		fmt.Println("Create the admin with this link, which works once:")
		fmt.Println(link)
	}
	systemd.Run(ctx, log, server.Probes()...)
	<-ctx.Done()
	return server.Close()
}

type tokenCmd struct {
	Data string `placeholder:"DIR" help:"The server's data folder."`
	databaseFlag
	Role     string   `required:"" enum:"viewer,operator,admin" placeholder:"viewer|operator|admin" help:"What the token may do."`
	Name     string   `default:"command line" help:"What to call it in the list of tokens."`
	Tag      []string `placeholder:"TAG" sep:"none" help:"Limit it to the sites with this tag. Repeatable."`
	Site     []string `placeholder:"ID" help:"Limit it to this site, and those with any --tag. Repeatable."`
	NoSwitch bool     `help:"Do not let it switch outputs."`
}

func (c *tokenCmd) Run(ctx context.Context) error {
	s, err := c.open(ctx, c.Data)
	if err != nil {
		return err
	}
	defer s.Close()
	access := auth.Access{Role: auth.Role(c.Role), Scope: auth.Everything(), MaySwitch: !c.NoSwitch}
	if len(c.Tag)+len(c.Site) > 0 {
		access.Scope = (&auth.Limits{Tags: c.Tag, Sites: c.Site}).Scope()
	}
	_, token, err := s.Issue(ctx, auth.NewCredential(auth.Token, c.Name, access))
	if err == nil {
		fmt.Println(token)
	}
	return err
}

type natsIssuerCmd struct {
	Data string `placeholder:"DIR" help:"The server's data folder."`
	databaseFlag
}

func (c *natsIssuerCmd) Run(ctx context.Context) error {
	s, err := c.open(ctx, c.Data)
	if err != nil {
		return err
	}
	defer s.Close()
	issuer, err := cloud.NATSIssuer(ctx, s)
	if err == nil {
		fmt.Println(issuer)
	}
	return err
}
