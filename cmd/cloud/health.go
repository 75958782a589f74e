package main

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/cafile"
)

type healthCmd struct {
	URL     string        `arg:"" optional:"" default:"http://127.0.0.1:8080" help:"The dashboard's address, or that of --metrics (default http://127.0.0.1:8080)."`
	CA      string        `name:"ca" placeholder:"FILE" help:"PEM certificate to trust, such as ca.pem in the data folder."`
	Timeout time.Duration `default:"10s" help:"How long to wait."`
}

func (c *healthCmd) Run(ctx context.Context) error {
	if !strings.Contains(c.URL, "://") {
		c.URL = "http://" + c.URL
	}
	u, err := url.Parse(c.URL)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return errors.New("write the address as http://HOST:PORT or https://HOST:PORT")
	}
	u.Path = "/healthz"
	client, err := c.client()
	if err != nil {
		return err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, u.String(), nil)
	if err != nil {
		return err
	}
	res, err := client.Do(req)
	if err != nil {
		return fmt.Errorf("no answer: %w", err)
	}
	defer res.Body.Close()
	var answer struct{ Status, Error string }
	_ = json.NewDecoder(io.LimitReader(res.Body, 64<<10)).Decode(&answer) // another server's answer leaves both empty
	switch {
	case res.StatusCode == http.StatusOK && answer.Status == "ok":
		fmt.Println("ok")
		return nil
	case answer.Error != "":
		return fmt.Errorf("not healthy: %s", answer.Error)
	}
	return fmt.Errorf("%s answers %s, and not as a Forewarn cloud does", u.Redacted(), res.Status)
}

func (c *healthCmd) client() (*http.Client, error) {
	certs, err := cafile.Read(c.CA)
	if err != nil {
		return nil, fmt.Errorf("--ca: %w", err)
	}
	secure := &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: certs.Pool()}
	return &http.Client{Timeout: c.Timeout, Transport: &http.Transport{TLSClientConfig: secure}}, nil
}
