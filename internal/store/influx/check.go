package influx

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// version is the server's major version, or 0 if it does not say.
func (c *Client) version(ctx context.Context) (major int, err error) {
	ctx, cancel := context.WithTimeout(ctx, readWithin)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.service.ServerURL()+"ping", nil)
	if err != nil {
		return 0, err
	}
	response, err := c.service.DoHTTPRequestWithResponse(request, nil)
	if err != nil {
		return 0, c.failure(err)
	}
	defer response.Body.Close()
	_, _ = fmt.Sscanf(strings.TrimPrefix(response.Header.Get("X-Influxdb-Version"), "v"), "%d", &major) // it stays 0
	return major, nil
}

// Check makes sure that the bucket can serve as the store, by doing to a
// reading of its own all that the store does: write, read by name, read an
// empty range, and delete.
func (c *Client) Check(ctx context.Context) error {
	const measurement = "forewarn_probe"
	now, point := time.Now().UnixMilli(), store.Ref{Site: rand.Text(), Name: "up"}
	if f := c.post(ctx, fmt.Sprintf("%s,point=%s,site=%s value=1 %d", measurement, point.Name, point.Site, nanos(now))); f != nil {
		return f
	}
	if major, err := c.version(ctx); err != nil {
		return err
	} else if major >= 3 {
		return fmt.Errorf("InfluxDB %d cannot delete readings by their time, so it can hold a copy but cannot be the store: leave out --influx-store, or use InfluxDB 1 or 2", major)
	}
	count := func(want int, spans ...indices.Span) error {
		found := 0
		err := c.read(ctx, measurement, point, spans, func(store.Reading) bool {
			found++
			return true
		})
		if f, ok := errors.AsType[*failure](err); ok {
			return f
		} else if err == nil && found != want {
			return fmt.Errorf("%d readings came back, not %d", found, want)
		}
		return err
	}
	empty, written := indices.Span{From: now - 2, To: now - 1}, indices.Span{From: now, To: now + 1}
	if err := count(1, written); err != nil {
		return fmt.Errorf("what is written there cannot be read back with InfluxQL and its parameters: %w", err)
	}
	if err := count(1, empty, written); err != nil {
		return fmt.Errorf("a range without readings cannot be read: %w", err)
	}
	err := c.delete(ctx, deletion{measurement, point.Site, written.To})
	if err == nil {
		err = count(0, written)
	}
	if err != nil {
		return fmt.Errorf("readings cannot be deleted there, which retention needs: %w", err)
	}
	return nil
}
