package cloud

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
)

const heartbeatPatience = 30 * time.Second

// startHeartbeat lets an outside service notice a cloud that is dead or unwell,
// by its silence. The URL is a secret, and stays out of errors and the log.
func (s *Server) startHeartbeat(running context.Context) error {
	o := s.opts.Monitor
	if o.Heartbeat == "" {
		return nil
	}
	if u, err := url.Parse(o.Heartbeat); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return errors.New("--heartbeat must be an address that starts with https:// or http://")
	}
	if o.HeartbeatEvery < time.Second {
		return errors.New("--heartbeat-every must be 1s or more")
	}
	s.workers.Go(func() {
		loop := worker.Start(running, "the heartbeat", 2*(o.HeartbeatEvery+heartbeatPatience))
		defer loop.End()
		for failure := ""; running.Err() == nil; wait.For(running, o.HeartbeatEvery) {
			loop.Round(nil) // the outside service's faults are not the cloud's
			if err := s.beat(running); err == nil {
				failure = ""
			} else if running.Err() == nil && err.Error() != failure {
				failure = err.Error()
				s.opts.Log.Warn("no heartbeat was sent", "error", err)
			}
		}
	})
	return nil
}

// beat is left to the leader, or a follower would hide that nobody is being told of alarms.
func (s *Server) beat(ctx context.Context) error {
	if s.leading.Load() == nil {
		return nil
	}
	if err := s.health(ctx); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, heartbeatPatience)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, s.opts.Monitor.Heartbeat, nil)
	if err != nil {
		return errors.New("its URL is not valid")
	}
	req.Header.Set("User-Agent", "Forewarn")
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		return errors.Unwrap(err) // without the URL
	}
	defer res.Body.Close()
	if res.StatusCode/100 != 2 {
		return fmt.Errorf("the service answered HTTP %d", res.StatusCode)
	}
	return nil
}
