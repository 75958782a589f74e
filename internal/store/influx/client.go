// Package influx writes readings, states and events to InfluxDB, and reads
// readings back with InfluxQL.
package influx

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/influxdata/influxdb-client-go/v2/api"
	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"
	"github.com/influxdata/influxdb-client-go/v2/api/write"

	"github.com/forewarn-ews/forewarn/internal/store"
)

const (
	requestLines = 5000 // the size of batch that InfluxDB is tuned for
	writeWithin  = time.Minute
	readWithin   = 20 * time.Second // for the answer to begin
	// queryWithin is generous, since the server may be deleting a year.
	queryWithin = 5 * time.Minute
)

// Config says where InfluxDB is.
type Config struct {
	URL         string
	Org, Bucket string
	Token       string
	TLS         *tls.Config
}

// Client is safe for concurrent use.
type Client struct {
	c       Config
	http    *http.Client
	service influxhttp.Service
	writer  api.WriteAPIBlocking
}

// New makes no connection yet.
func New(c Config) *Client {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig, transport.MaxIdleConnsPerHost = c.TLS, 8
	client := &Client{c: c, http: &http.Client{
		Transport: transport,
		// A redirected write would become a GET, which a sign-in page answers with 200.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	var authorization string
	if c.Token != "" {
		authorization = "Token " + c.Token
	}
	client.service = influxhttp.NewService(strings.TrimSuffix(c.URL, "/")+"/", authorization, influxhttp.DefaultOptions().SetHTTPDoer(strict{client.http}))
	// The other write API drops data after a few retries, and batching hides failures.
	client.writer = api.NewWriteAPIBlocking(c.Org, c.Bucket, client.service, write.DefaultOptions())
	return client
}

// strict refuses a web page as the answer, which the client would take for a
// successful write. InfluxDB 2 gives one for any path that it does not know.
type strict struct{ *http.Client }

func (s strict) Do(r *http.Request) (*http.Response, error) {
	response, err := s.Client.Do(r)
	if err == nil && response.StatusCode == http.StatusOK && strings.HasPrefix(response.Header.Get("Content-Type"), "text/html") {
		response.Body.Close()
		return nil, errors.New("the answer is a web page; check the URL")
	}
	return response, err
}

// Close ends idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// failure is a request that did not succeed. Its text never holds the token.
type failure struct {
	status int // 0 if there was no answer
	text   string
	wait   time.Duration // that the server asked for
}

func (f *failure) Error() string { return f.text }

func (c *Client) failure(err error) *failure {
	f := &failure{text: err.Error()}
	if e, ok := errors.AsType[*influxhttp.Error](err); ok && e.StatusCode != 0 {
		f.status, f.wait = e.StatusCode, time.Duration(e.RetryAfter)*time.Second
		f.text = strings.TrimSuffix(fmt.Sprintf("%d %s: %s", e.StatusCode, http.StatusText(e.StatusCode), strings.TrimSpace(e.Message)), ": ")
	}
	if c.c.Token != "" {
		f.text = strings.ReplaceAll(f.text, c.c.Token, "***")
	}
	f.text = fmt.Sprintf("%.500s", f.text)
	return f
}

// rejected tells a fault in the data from one that may pass: the network, the
// token, a missing bucket, a busy or broken server.
func (f *failure) rejected() bool {
	return f.status == http.StatusBadRequest || f.status == http.StatusUnprocessableEntity || f.status == http.StatusRequestEntityTooLarge
}

func (c *Client) post(ctx context.Context, text ...string) *failure {
	ctx, cancel := context.WithTimeout(ctx, writeWithin)
	defer cancel()
	if err := c.writer.WriteRecord(ctx, text...); err != nil {
		return c.failure(err)
	}
	return nil
}

// probe writes a line that nothing can be wrong with.
func (c *Client) probe(ctx context.Context) error {
	if f := c.post(ctx, "forewarn_probe up=1"); f != nil {
		return f
	}
	return nil
}

// Write stores the parcels, and gives a Reason to each that InfluxDB rejects.
// After an error any part of them may have been stored.
func (c *Client) Write(ctx context.Context, parcels []*store.Parcel) error {
	l := linesOf(parcels)
	for from := 0; from < len(l.text); from += requestLines {
		if err := c.sift(ctx, l, from, min(from+requestLines, len(l.text)), false); err != nil {
			return err
		}
	}
	return nil
}

// sift writes some lines, and halves them for as long as they are rejected, to
// find the parcels at fault.
func (c *Client) sift(ctx context.Context, l *lines, from, to int, probed bool) error {
	f := c.post(ctx, l.text[from:to]...)
	if f == nil {
		return nil
	} else if !f.rejected() {
		return f
	}
	// A wrong organisation or scheme is a 400 as well, and must not set everything aside.
	if !probed {
		if err := c.probe(ctx); err != nil {
			return err
		}
	}
	middle := (from + to) / 2
	if f.status != http.StatusRequestEntityTooLarge || to-from == 1 {
		if l.parcels[from] == l.parcels[to-1] {
			l.parcels[from].Reason = f.text
			return nil
		}
		// Cut where the middle line's parcel starts, or else where it ends.
		p := l.parcels[middle]
		middle = from + slices.Index(l.parcels[from:to], p)
		if middle == from {
			middle += slices.IndexFunc(l.parcels[from:to], func(other *store.Parcel) bool { return other != p })
		}
	}
	if err := c.sift(ctx, l, from, middle, true); err != nil {
		return err
	}
	return c.sift(ctx, l, middle, to, true)
}
