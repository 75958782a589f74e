package bench

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

// The bridge's tuning.
const (
	batchLines    = 5000
	bridgeWriters = 4
	bridgeLinger  = 10 * time.Millisecond // of silence, after which a short batch goes
)

// bridge does the least that could stand in for Telegraf: it parses nothing, and
// posts the messages as they came in large batches, several at once. It runs
// until ctx ends or it fails.
func bridge(ctx context.Context, broker string, db influx) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	l, err := dial(ctx, broker, nil, feed.Login{ID: "bridge"}, wire.UpTopic("+"))
	if err != nil {
		return err
	}
	l.in = bufio.NewReaderSize(l.in, 1<<20)
	messages, batches := make(chan []byte, 4*batchLines), make(chan []byte)
	var workers sync.WaitGroup
	for range bridgeWriters {
		workers.Go(func() {
			for batch := range batches {
				if _, err := db.call(ctx, http.MethodPost, "/write?db=bench", batch); err != nil {
					fail(err)
				}
			}
		})
	}
	workers.Go(func() { gather(messages, batches) })
	for ctx.Err() == nil {
		if payload, err := l.receive(); err != nil {
			fail(fmt.Errorf("bridge: %w", err))
		} else {
			messages <- payload
		}
	}
	close(messages)
	workers.Wait()
	return context.Cause(ctx)
}

func gather(messages <-chan []byte, batches chan<- []byte) {
	defer close(batches)
	linger := time.NewTicker(bridgeLinger)
	defer linger.Stop()
	var batch []byte
	for n, quiet := 0, false; ; {
		due := false
		select {
		case payload, open := <-messages:
			if !open {
				return
			}
			batch, n, quiet = append(batch, payload...), n+bytes.Count(payload, []byte{'\n'}), false
			due = n >= batchLines
		case <-linger.C:
			due, quiet = quiet && n > 0 && len(messages) == 0, true
		}
		if due {
			batches <- batch
			batch, n = make([]byte, 0, len(batch)+len(batch)/8), 0
		}
	}
}

// influx is the URL of an InfluxDB 1.x.
type influx string

func (db influx) call(ctx context.Context, method, path string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, string(db)+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode >= http.StatusMultipleChoices {
		return nil, fmt.Errorf("InfluxDB answered %s: %.200s", response.Status, answer)
	}
	return answer, err
}

// query runs a statement, and adds up the numbers in its answer.
func (db influx) query(ctx context.Context, statement string) (sum int, err error) {
	text, err := db.call(ctx, http.MethodPost, "/query?db=bench&q="+url.QueryEscape(statement), nil)
	if err != nil {
		return 0, err
	}
	var answer struct {
		Results [1]struct {
			Series [1]struct{ Values [1][]any }
			Error  string
		}
	}
	if err := json.Unmarshal(text, &answer); err != nil || answer.Results[0].Error != "" {
		return 0, fmt.Errorf("InfluxDB answered %s with %.200s", statement, text)
	}
	for _, v := range answer.Results[0].Series[0].Values[0] {
		n, _ := v.(float64) // the first is a time
		sum += int(n)
	}
	return sum, nil
}

// written is the points that InfluxDB has stored since it started.
func (db influx) written(ctx context.Context) (int, error) {
	text, err := db.call(ctx, http.MethodPost, "/query?q="+url.QueryEscape("SHOW STATS FOR 'httpd'"), nil)
	if err != nil {
		return 0, err
	}
	var answer struct {
		Results [1]struct {
			Series [1]struct {
				Columns []string
				Values  [1][]int
			}
		}
	}
	if json.Unmarshal(text, &answer) == nil {
		stats := answer.Results[0].Series[0]
		for i, n := range stats.Values[0] {
			if i < len(stats.Columns) && stats.Columns[i] == "pointsWrittenOK" {
				return n, nil
			}
		}
	}
	return 0, fmt.Errorf("InfluxDB does not say how many points it has written: %.200s", text)
}
