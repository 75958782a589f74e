package bench

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/cafile"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

// cloudOptions say how a cloud is served.
type cloudOptions struct {
	data     string // an existing data folder; empty for a new one
	database string // a PostgreSQL URL; empty for SQLite
	tls      bool   // for MQTT
}

// cloud is the real program, which can be restarted on its ports.
type cloud struct {
	*process
	feed.API
	cloudOptions
	path       string
	http, mqtt string
	trust      *tls.Config // nil without TLS
}

func (b *bench) startCloud(ctx context.Context, opts cloudOptions) (_ *cloud, err error) {
	c := &cloud{cloudOptions: opts}
	c.path, err = b.program(ctx, "cloud")
	if err != nil {
		return nil, err
	}
	if c.data == "" {
		c.data, err = b.folder()
		if err != nil {
			return nil, err
		}
	}
	addrs, err := freeAddrs(2)
	if err != nil {
		return nil, err
	}
	var said bytes.Buffer
	issue := command(c.path, c.env(), "token", "--data", c.data, "--role", "admin")
	issue.Stderr = &said
	token, err := issue.Output()
	if err != nil {
		return nil, fmt.Errorf("%s token: %w: %s", c.path, err, bytes.TrimSpace(said.Bytes()))
	}
	c.http, c.mqtt, c.API = addrs[0], addrs[1], feed.API{URL: "http://" + addrs[0], Token: strings.TrimSpace(string(token))}
	if err = c.serve(ctx); err == nil && c.tls {
		err = c.loadTrust()
	}
	if err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (c *cloud) env() []string {
	if c.database == "" {
		return nil
	}
	return []string{"FOREWARN_DATABASE=" + c.database}
}

func (c *cloud) serve(ctx context.Context) error {
	args := []string{"serve", "--data", c.data, "--http", c.http, "--mqtt", c.mqtt}
	if c.tls {
		args = append(args[:len(args)-1], "off", "--mqtts", c.mqtt)
	}
	p, err := start(filepath.Dir(c.data), command(c.path, c.env(), args...))
	if err != nil {
		return err
	}
	c.process = p
	return await(ctx, "the cloud to answer", func() (bool, error) {
		var kept json.RawMessage
		return c.Call(ctx, http.MethodGet, "/retention", nil, &kept) == nil, c.ended()
	})
}

func (c *cloud) ca() string { return filepath.Join(c.data, "ca.pem") }

func (c *cloud) loadTrust() error {
	certs, err := cafile.Read(c.ca())
	c.trust = &tls.Config{RootCAs: certs.Pool()}
	return err
}

// close ends the cloud and deletes its folder.
func (c *cloud) close() {
	if c.process != nil {
		c.stop()
	}
	os.RemoveAll(c.data)
}

// addSites gives ids of nine characters, which differ from one call to the next.
func (c *cloud) addSites(ctx context.Context, n int) ([]feed.Login, error) {
	const atOnce = 2 // as many connections as the HTTP client keeps open
	logins, prefix := make([]feed.Login, n), strings.ToLower(rand.Text()[:4])
	return logins, feed.Each(ctx, n, atOnce, func(ctx context.Context, i int) (err error) {
		logins[i], err = c.AddSite(ctx, fmt.Sprintf("%s%05d", prefix, i))
		return err
	})
}

// spanQuery is the part of a URL that asks for [from, to).
func spanQuery(from, to time.Time) string {
	return url.Values{"from": {from.UTC().Format(time.RFC3339)}, "to": {to.UTC().Format(time.RFC3339)}}.Encode()
}

// countValues reads back every point of the sites, and counts the good readings.
func (c *cloud) countValues(ctx context.Context, sites []feed.Login, points []string) (total int, err error) {
	counts, span := make([]int, len(sites)), spanQuery(time.Now().AddDate(0, 0, -7), time.Now().Add(time.Hour))
	err = feed.Each(ctx, len(sites), 2, func(ctx context.Context, i int) error {
		for _, point := range points {
			var answer json.RawMessage
			if err := c.Call(ctx, http.MethodGet, "/sites/"+sites[i].ID+"/series?point="+point+"&"+span, nil, &answer); err != nil {
				return err
			}
			counts[i] += bytes.Count(answer, []byte(`Z",`)) - bytes.Count(answer, []byte("null"))
		}
		return nil
	})
	for _, n := range counts {
		total += n
	}
	return total, err
}
