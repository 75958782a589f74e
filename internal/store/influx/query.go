package influx

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// requestSpans bounds the statements in one query.
const requestSpans = 200

// row is a time in milliseconds, which a float64 holds exactly, and two fields.
type row [3]*float64

// errUnanswered is an answer that is well formed, but lacks a statement's result.
var errUnanswered = errors.New("its answer is cut short, or leaves out the result of a statement")

// nanos is the nearest time to t that InfluxDB can hold.
func nanos(t int64) int64 { return min(max(t, -maxMillis), maxMillis+1) * perMilli }

// Read implements store.Archive. Names travel as parameters, never as InfluxQL.
func (c *Client) Read(ctx context.Context, point store.Ref, spans []indices.Span, visit func(store.Reading) bool) error {
	return c.read(ctx, "readings", point, spans, visit)
}

func (c *Client) read(ctx context.Context, measurement string, point store.Ref, spans []indices.Span, visit func(store.Reading) bool) error {
	names := map[string]string{"site": tagValue(point.Site), "point": tagValue(point.Name)}
	wanted := true
	for some := range slices.Chunk(spans, requestSpans) {
		statements := make([]string, len(some))
		for i, s := range some {
			statements[i] = fmt.Sprintf(`SELECT "value", "quality" FROM %s WHERE "site" = $site AND "point" = $point AND time >= %d AND time < %d`,
				identifier(measurement), nanos(s.From), nanos(s.To))
		}
		if err := c.query(ctx, readWithin, statements, names, func(r row) bool {
			at := int64(*r[0])
			if r[1] != nil {
				wanted = visit(store.Reading{T: at, Value: reading.Of(*r[1])})
			}
			if r[2] != nil && wanted {
				wanted = visit(store.Reading{T: at, Value: reading.Value{Quality: max(reading.Quality(*r[2]), reading.Bad)}})
			}
			return wanted
		}); err != nil || !wanted {
			return err
		}
	}
	return nil
}

// CountBefore implements store.Archive.
func (c *Client) CountBefore(ctx context.Context, t int64) (n int64, err error) {
	err = c.query(ctx, queryWithin, []string{fmt.Sprintf(`SELECT count("value"), count("quality") FROM "readings" WHERE time < %d`, nanos(t))}, nil, func(r row) bool {
		for _, count := range r[1:] {
			if count != nil {
				n += int64(*count)
			}
		}
		return true
	})
	return n, err
}

// identifier quotes a name for InfluxQL.
func identifier(name string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`).Replace(name) + `"`
}

// query runs statements, and visits their rows as they arrive. The answer must
// begin within patience.
func (c *Client) query(ctx context.Context, patience time.Duration, statements []string, params map[string]string, visit func(row) bool) error {
	return c.send(ctx, patience, statements, params, func(body io.Reader) error {
		return readRows(body, len(statements), visit)
	})
}

func (c *Client) send(ctx context.Context, patience time.Duration, statements []string, params map[string]string, read func(io.Reader) error) error {
	database, policy, _ := strings.Cut(c.c.Bucket, "/")
	form := url.Values{"db": {database}, "rp": {policy}, "epoch": {"ms"}, "chunked": {"true"}, "q": {strings.Join(statements, ";")}}
	if params != nil {
		bound, _ := json.Marshal(params) // strings cannot fail
		form.Set("params", string(bound))
	}
	bounded, cancel := context.WithTimeout(ctx, queryWithin)
	defer cancel()
	bounded, giveUp := context.WithCancelCause(bounded)
	defer giveUp(nil)
	silence := time.AfterFunc(patience, func() { giveUp(fmt.Errorf("no answer in %v", patience)) })
	defer silence.Stop()
	failed := c.service.DoPostRequest(bounded, c.service.ServerURL()+"query", strings.NewReader(form.Encode()),
		func(r *http.Request) { r.Header.Set("Content-Type", "application/x-www-form-urlencoded") },
		func(r *http.Response) error {
			defer r.Body.Close()
			silence.Stop()
			return read(r.Body)
		})
	if failed == nil {
		return nil
	}
	return cmp.Or(ctx.Err(), fmt.Errorf("InfluxDB, which holds the readings, is %w: %w", store.ErrUnavailable, c.failure(failed)))
}

// readRows is readAnswer for the rows that have a time.
func readRows(body io.Reader, statements int, visit func(row) bool) error {
	return readAnswer(body, statements, func(r row) bool { return r[0] == nil || visit(r) })
}

// readAnswer reads JSON objects, each with a part of one statement's rows. An
// answer that stops early is an error, never a gap.
func readAnswer[Row any](body io.Reader, statements int, visit func(Row) bool) error {
	for d := json.NewDecoder(body); ; {
		var answer struct {
			Error   string
			Results []struct {
				Error   string
				Partial bool
				Series  []struct{ Values []Row }
			}
		}
		switch err := d.Decode(&answer); {
		case errors.Is(err, io.EOF) && statements == 0:
			return nil
		case errors.Is(err, io.EOF):
			return errUnanswered
		case err != nil:
			return fmt.Errorf("its answer is cut short or not InfluxQL's: %w", err)
		case answer.Error != "":
			return errors.New(answer.Error)
		}
		for _, result := range answer.Results {
			if result.Error != "" {
				return errors.New(result.Error)
			} else if !result.Partial {
				statements--
			}
			for _, series := range result.Series {
				for _, r := range series.Values {
					if !visit(r) {
						return nil
					}
				}
			}
		}
	}
}
