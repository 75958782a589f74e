//go:build unix

package e2e

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

const cloudPassword = "test-only-cloud"

// natsServer builds the NATS project's own server.
var natsServer = sync.OnceValues(func() ([]byte, error) {
	return exec.Command("go", "build", "-o", filepath.Join(bin, "nats-server"), "github.com/nats-io/nats-server/v2").CombinedOutput()
})

var formed = regexp.MustCompile(`new (JetStream cluster )?metadata leader`)

// natsNode runs with the configuration that the docs give.
type natsNode struct {
	*testpeer.Process
	t           *testing.T
	addr, mqtt  string
	environment []string
}

func (n *natsNode) start() {
	cmd := command("nats-server", "-c", "../examples/nats/node.conf")
	cmd.Env = append(os.Environ(), n.environment...)
	n.Process = testpeer.Start(n.t, cmd)
}

// estate is three NATS nodes and a PostgreSQL database, for clouds to share.
type estate struct {
	t                  *testing.T
	postgres           *testpeer.PostgresServer
	database, token    string
	nodes              []*natsNode
	broker, gatewayURL string
}

func startEstate(t *testing.T) *estate {
	if out, err := natsServer(); err != nil {
		t.Fatalf("build nats-server: %v\n%s", err, out)
	}
	e := &estate{t: t, postgres: testpeer.StartPostgres(t)}
	e.database = e.postgres.URL("postgres")
	e.token = e.say("token", "--role", "admin")
	issuer := e.say("nats-issuer")
	var listens, routes, brokers, gateways []string
	for range 3 {
		listens = append(listens, testpeer.FreeAddr(t))
		routes = append(routes, `"nats://route:test-only-route@`+listens[len(listens)-1]+`"`)
	}
	for i, listen := range listens {
		n := &natsNode{t: t, addr: testpeer.FreeAddr(t), mqtt: testpeer.FreeAddr(t)}
		n.environment = []string{fmt.Sprint("NODE_NAME=node", i), `NATS_LISTEN="` + n.addr + `"`, `MQTT_LISTEN="` + n.mqtt + `"`,
			`ROUTE_LISTEN="` + listen + `"`, `NATS_STORE="` + t.TempDir() + `"`, "ROUTES=[" + strings.Join(routes, ",") + "]",
			"ROUTE_PASSWORD=test-only-route", "CLOUD_PASSWORD=" + cloudPassword, "FOREWARN_ISSUER=" + issuer}
		n.start()
		e.nodes, brokers, gateways = append(e.nodes, n), append(brokers, "nats://"+n.addr), append(gateways, "tcp://"+n.mqtt)
	}
	e.broker, e.gatewayURL = strings.Join(brokers, ","), strings.Join(gateways, ",")
	for _, n := range e.nodes {
		testpeer.Eventually(t, "the NATS cluster to form", func() bool {
			return formed.MatchString(n.Output())
		})
	}
	return e
}

// say runs a command of the cloud on the database, and returns what it printed.
func (e *estate) say(args ...string) string {
	out, err := command("cloud", append(args, "--database", e.database)...).Output()
	if err != nil {
		e.t.Fatal(err)
	}
	return strings.TrimSpace(string(out))
}

// member is one of the estate's cloud processes.
type member struct {
	*server
	name, metrics string
}

func (e *estate) startMember(flags ...string) *member {
	m := &member{name: testpeer.FreeAddr(e.t), metrics: testpeer.FreeAddr(e.t), server: &server{data: e.t.TempDir(), http: testpeer.FreeAddr(e.t)}}
	m.flags = append(flags, "--database", e.database, "--cluster", m.name, "--metrics", m.metrics,
		"--broker", e.broker, "--broker-user", "forewarn.cloud", "--broker-password", cloudPassword, "--gateway-url", e.gatewayURL)
	m.API = cloudtest.API{T: e.t, URL: "http://" + m.http, Token: e.token}
	m.start()
	m.awaitHealth()
	return m
}

func (m *member) awaitHealth() {
	testpeer.Eventually(m.T, m.name+" to be healthy", func() bool { return m.metric("healthy") == 1 })
}

// metric is -1 while it cannot be read.
func (m *member) metric(name string) float64 {
	res, err := http.Get("http://" + m.metrics + "/metrics")
	if err != nil {
		return -1
	}
	defer res.Body.Close()
	text, _ := io.ReadAll(res.Body)
	found := regexp.MustCompile(`(?m)^forewarn_` + name + ` (.*)$`).FindSubmatch(text)
	if found == nil {
		return -1
	}
	v, _ := strconv.ParseFloat(string(found[1]), 64)
	return v
}

// node is the one that a cloud process last connected to.
func (e *estate) node(m *member) *natsNode {
	newest, said := e.nodes[0], m.Output()
	for _, n := range e.nodes {
		if strings.LastIndex(said, "server=nats://"+n.addr) > strings.LastIndex(said, "server=nats://"+newest.addr) {
			newest = n
		}
	}
	return newest
}
