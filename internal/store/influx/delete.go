package influx

import (
	"bytes"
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
)

// deletion is a measurement's points before a time, of one site or, if site is empty, of all.
type deletion struct {
	measurement, site string
	before            int64
}

// DeleteBefore implements store.Archive.
func (c *Client) DeleteBefore(ctx context.Context, t int64) error {
	return c.delete(ctx, deletion{measurement: "readings", before: t})
}

// DeleteSite deletes all that was written of a site.
func (c *Client) DeleteSite(ctx context.Context, site string) error {
	for _, measurement := range []string{"readings", "states", "events"} {
		if err := c.delete(ctx, deletion{measurement, site, maxMillis}); err != nil {
			return err
		}
	}
	return nil
}

// delete keeps to the client's bucket. InfluxQL's DELETE does not: it ignores
// the request's retention policy, and takes every policy of the database on
// InfluxDB 1, and the default one on InfluxDB 2.
func (c *Client) delete(ctx context.Context, d deletion) error {
	major, err := c.version(ctx)
	if err != nil {
		return err
	}
	if major != 2 {
		return c.deleteFromPolicy(ctx, d)
	}
	f := c.deleteFromBucket(ctx, d)
	if f == nil {
		return nil
	}
	if strings.Contains(c.c.Bucket, "/") {
		return f
	}
	return c.runDelete(ctx, identifier(d.measurement), d) // the default policy is ours
}

// deleteFromBucket uses the route of InfluxDB 2, whose range includes its end.
func (c *Client) deleteFromBucket(ctx context.Context, d deletion) *failure {
	predicate := "_measurement=" + identifier(d.measurement)
	if d.site != "" {
		predicate += " AND site=" + identifier(d.site)
	}
	body, _ := json.Marshal(map[string]any{ // these cannot fail
		"start": time.Unix(0, nanos(-maxMillis)).UTC(), "stop": time.Unix(0, nanos(d.before)-1).UTC(), "predicate": predicate,
	})
	ctx, cancel := context.WithTimeout(ctx, queryWithin)
	defer cancel()
	failed := c.service.DoPostRequest(ctx, c.service.ServerAPIURL()+"delete?"+url.Values{"org": {c.c.Org}, "bucket": {c.c.Bucket}}.Encode(), bytes.NewReader(body),
		func(r *http.Request) { r.Header.Set("Content-Type", "application/json") },
		func(r *http.Response) error { return r.Body.Close() })
	if failed != nil {
		return c.failure(failed)
	}
	return nil
}

// deleteFromPolicy names the policy in the statement where the server allows
// that, from InfluxDB 1.12 on. Elsewhere it spares each site that another
// policy of the database has too.
func (c *Client) deleteFromPolicy(ctx context.Context, d deletion) error {
	own, others, err := c.policies(ctx)
	if err != nil {
		return err
	}
	if len(others) == 0 {
		return c.runDelete(ctx, identifier(d.measurement), d)
	}
	if c.runDelete(ctx, identifier(own)+"."+identifier(d.measurement), d) == nil {
		return nil
	}
	sites, err := c.sitesIn(ctx, own, d)
	if err != nil {
		return err
	}
	var shared error
	for _, policy := range others {
		theirs, err := c.sitesIn(ctx, policy, deletion{d.measurement, d.site, maxMillis})
		if err != nil {
			return err
		}
		sites = slices.DeleteFunc(sites, func(site string) bool {
			_, found := slices.BinarySearch(theirs, site)
			if found && shared == nil {
				shared = fmt.Errorf("the retention policy %q has a site %s too, and this InfluxDB deletes from all policies at once, so that site's readings "+
					"are hidden but not deleted: give the policy %q a duration, or use InfluxDB 1.12 or 2", policy, site, own)
			}
			return found
		})
	}
	for _, site := range sites {
		if err := c.runDelete(ctx, identifier(d.measurement), deletion{d.measurement, site, d.before}); err != nil {
			return err
		}
	}
	return shared
}

func (d deletion) where() (condition string, params map[string]string) {
	condition = fmt.Sprintf(" WHERE time < %d", nanos(d.before))
	if d.site == "" {
		return condition, nil
	}
	return condition + ` AND "site" = $site`, map[string]string{"site": d.site}
}

// runDelete takes an answer without a result for success, as InfluxDB 2 gives it.
func (c *Client) runDelete(ctx context.Context, from string, d deletion) error {
	condition, params := d.where()
	return c.send(ctx, queryWithin, []string{"DELETE FROM " + from + condition}, params, func(body io.Reader) error {
		if err := readAnswer(body, 1, func(row) bool { return true }); !errors.Is(err, errUnanswered) {
			return err
		}
		return nil
	})
}

// policies names the retention policies of the bucket's database.
func (c *Client) policies(ctx context.Context) (own string, others []string, err error) {
	database, named, _ := strings.Cut(c.c.Bucket, "/")
	var standard string
	err = c.send(ctx, readWithin, []string{"SHOW RETENTION POLICIES ON " + identifier(database)}, nil, func(body io.Reader) error {
		return readAnswer(body, 1, func(r [5]any) bool { // name, duration, shard duration, replicas, default
			others = append(others, fmt.Sprint(r[0]))
			if r[4] == true {
				standard = fmt.Sprint(r[0])
			}
			return true
		})
	})
	own = cmp.Or(named, standard)
	return own, slices.DeleteFunc(others, func(name string) bool { return name == own }), err
}

// sitesIn lists, in order, the sites of which a policy holds what d would delete.
// SHOW TAG VALUES would answer for the whole database.
func (c *Client) sitesIn(ctx context.Context, policy string, d deletion) (sites []string, err error) {
	condition, params := d.where()
	statement := `SELECT "site", "value", "quality" FROM ` + identifier(policy) + "." + identifier(d.measurement) + condition + ` GROUP BY "site" LIMIT 1`
	err = c.send(ctx, queryWithin, []string{statement}, params, func(body io.Reader) error {
		return readAnswer(body, 1, func(r [2]any) bool {
			if site, ok := r[1].(string); ok {
				sites = append(sites, site)
			}
			return true
		})
	})
	slices.Sort(sites)
	return sites, err
}
