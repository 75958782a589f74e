package bench

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

// alarmEvery is the mean time between alarms, raised or restored, in the fleet.
const alarmEvery = 100 * time.Millisecond

// dashboard takes the live feed as the dashboard's page does, and times the
// stations' alarms.
type dashboard struct {
	conn     *websocket.Conn
	stations []*station
	done     chan struct{}

	mu     sync.Mutex
	delays []float64 // milliseconds
	err    error
}

// openDashboard returns once the snapshot has come.
func openDashboard(ctx context.Context, as feed.API, stations []*station) (*dashboard, error) {
	dialer := websocket.Dialer{EnableCompression: true}
	conn, response, err := dialer.DialContext(ctx, "ws"+strings.TrimPrefix(as.URL, "http")+"/api/v1/live?form=compact", http.Header{"Authorization": {"Bearer " + as.Token}})
	if err != nil {
		return nil, fmt.Errorf("open the live feed: %w", err)
	}
	response.Body.Close()
	if _, _, err := conn.ReadMessage(); err != nil {
		conn.Close()
		return nil, fmt.Errorf("read the snapshot: %w", err)
	}
	d := &dashboard{conn: conn, stations: stations, done: make(chan struct{})}
	go func() {
		defer close(d.done)
		for d.read() {
		}
	}()
	return d, nil
}

func (d *dashboard) read() bool {
	_, text, err := d.conn.ReadMessage()
	now := time.Now()
	var change struct {
		Events []struct{ Site, Type, Name string }
	}
	if err == nil && len(d.stations) > 0 {
		err = json.Unmarshal(text, &change)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, e := range change.Events {
		for _, s := range d.stations {
			if s.id != e.Site || e.Type != store.EventAlarm && e.Type != store.EventRestored {
				continue
			}
			if seen, ok := s.take(e.Name); ok {
				d.delays = append(d.delays, now.Sub(seen).Seconds()*1000)
			}
		}
	}
	d.err = err
	return err == nil
}

func (d *dashboard) close() {
	d.conn.Close()
	<-d.done
}

// timeAlarms raises and restores alarms at random moments, as many as fit in
// the period, and gives the delay of each once all have come.
func (d *dashboard) timeAlarms(ctx context.Context, period time.Duration) (delays []float64, err error) {
	n := 0
	for end := time.Now().Add(period); n == 0 || time.Now().Before(end); n++ {
		if err := sleep(ctx, rand.N(2*alarmEvery)); err != nil {
			return nil, err
		}
		d.stations[n%len(d.stations)].flip()
	}
	err = await(ctx, "every alarm to reach the live feed", func() (bool, error) {
		d.mu.Lock()
		defer d.mu.Unlock()
		delays = d.delays
		return len(delays) >= n, d.err
	})
	return delays, err
}

// flip has a coming poll raise or restore an alarm.
func (p *registerDevice) flip() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.flips++
}

// take is when the panel showed the alarm's oldest change not yet taken.
func (p *registerDevice) take(alarm string) (shown time.Time, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if ok = len(p.shown[alarm]) > 0; ok {
		shown, p.shown[alarm] = p.shown[alarm][0], p.shown[alarm][1:]
	}
	return shown, ok
}
