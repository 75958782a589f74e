package sms

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/sms/modem"
	"github.com/forewarn-ews/forewarn/internal/sms/pdu"
	"github.com/forewarn-ews/forewarn/internal/sms/phone"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	defaultBaud       = 115200
	defaultDailyLimit = 200
	maxRequestParts   = 10

	hostTimeout  = 20 * time.Second // for a command's effect
	storeTimeout = 5 * time.Second  // a hung disk must not stop the texts
)

// pace holds the intervals that run on real time.
type pace struct {
	modem  modem.Timeouts
	tick   time.Duration // summaries and retries are looked at
	reopen time.Duration // a failed modem is opened again, or one that is not ready is checked
	check  time.Duration // a ready modem is checked
	sweep  time.Duration // the stores are read unasked
	retry  time.Duration // the first wait after a failed send
}

var fieldPace = pace{
	// Quectel allows a send 120 s. Giving up sooner sends the text twice.
	modem: modem.Timeouts{Command: 5 * time.Second, Slow: time.Minute, Send: 3 * time.Minute},
	tick:  time.Second, reopen: 2 * time.Second, check: 10 * time.Second, sweep: 30 * time.Second, retry: 2 * time.Second,
}

// Service is a site's SMS. Only Run waits, or calls the host; every other
// method may be called under the host's own lock.
type Service struct {
	host Host
	log  *slog.Logger
	pace pace
	kick chan struct{} // there may be work for Run

	mu  sync.Mutex
	set Settings
	state
	health   Health
	reported Health        // as the host last heard it
	notices  []wire.Notice // not yet given to the host
	failures map[string]int
	sends    int // texts that the network has taken in this run
}

// New resumes from saved, which holds the stored keys that start with KeyPrefix.
func New(set Settings, host Host, saved map[string][]byte, log *slog.Logger) *Service {
	s := &Service{
		host: host, log: log, pace: fieldPace, kick: make(chan struct{}, 1),
		state: load(saved, log), health: Health{Modem: "absent"}, failures: map[string]int{},
	}
	s.Configure(set)
	s.reportInterrupted()
	return s
}

// Configure replaces the settings. Alarm texts that wait for a number which has
// left the phonebook are dropped.
func (s *Service) Configure(set Settings) {
	s.mu.Lock()
	defer s.mu.Unlock()
	set.Zone = cmp.Or(set.Zone, time.UTC)
	set.Baud = cmp.Or(set.Baud, defaultBaud)
	set.DailyLimit = cmp.Or(max(set.DailyLimit, 0), defaultDailyLimit)
	if set.SMSC != "" {
		set.SMSC = s.normalize(set.SMSC, set.Country)
	}
	s.set = set
	s.setPhonebook(set.Phonebook)
	s.wake()
}

// normalize leaves a bad number as it is, so that texts to it fail visibly.
func (s *Service) normalize(number, country string) string {
	normal, err := phone.Normalize(number, country)
	if err != nil {
		s.log.Warn("bad SMS setting", "error", err)
		return number
	}
	return normal
}

func (s *Service) setPhonebook(numbers []string) {
	s.set.Phonebook = nil
	for _, number := range numbers {
		if !s.listed(number) {
			s.set.Phonebook = append(s.set.Phonebook, s.normalize(number, s.set.Country))
		}
	}
	for _, t := range slices.Clone(s.queue) {
		for _, d := range slices.Clone(t.To) {
			if len(t.Alarms) > 0 && !s.listed(d.Number) {
				s.finish(t, d)
			}
		}
	}
}

func (s *Service) listed(number string) bool {
	return slices.ContainsFunc(s.set.Phonebook, func(entry string) bool {
		return entry == number || phone.Same(entry, number, s.set.Country)
	})
}

func (s *Service) settings() Settings {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.set
}

// Observe queues the texts that new events call for: alarms, restorations and
// the notice "started". The host must store the result atomically with the
// records; a nil value deletes its key. now paces the texts of events that
// another clock stamped.
func (s *Service) Observe(records []wire.Record, now time.Time) map[string][]byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i := range records {
		switch r := &records[i]; {
		case r.Alarm != nil && r.Alarm.Clock != "":
			s.observeAlarm(r.Alarm, r.Time, now)
		case r.Alarm != nil:
			s.observeAlarm(r.Alarm, r.Time, r.Time)
		case r.Notice != nil && r.Notice.Code == "started":
			s.observeStart(r.Time)
		}
	}
	return s.takeChanges()
}

// Shift says that the clock was corrected by d, so that the durations of alarms
// raised in this run stay right.
func (s *Service) Shift(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for name, a := range s.alarms {
		if a.thisRun && !a.Raised.IsZero() {
			a.Raised = a.Raised.Add(d)
			s.save(alarmKey+name, a)
		}
	}
	s.wake()
}

// Send queues a text, and returns changes to be stored as those of Observe are.
// It counts toward the daily limit.
func (s *Service) Send(r Request) (map[string][]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	to, err := phone.Normalize(r.To, s.set.Country)
	switch parts := pdu.Count(r.Text); {
	case err != nil:
		return nil, err
	case r.Text == "":
		return nil, errors.New("the text is empty")
	case parts > maxRequestParts:
		return nil, fmt.Errorf("the text needs %d messages, and the most is %d", parts, maxRequestParts)
	case len(s.queue) >= maxQueue:
		return nil, fmt.Errorf("%d texts are already waiting", len(s.queue))
	}
	s.enqueue(&text{Body: r.Text, Rank: rankOf(r.Priority), Request: r.ID}, to)
	return s.takeChanges(), nil
}

// Health is how the modem stands now.
func (s *Service) Health() Health {
	s.mu.Lock()
	defer s.mu.Unlock()
	h := s.health
	for _, t := range s.queue {
		h.Waiting += len(t.To)
	}
	return h
}

func (s *Service) wake() {
	select {
	case s.kick <- struct{}{}:
	default:
	}
}

// locked runs f under the service's lock.
func (s *Service) locked(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
}

func (s *Service) notice(code, format string, args ...any) {
	s.notices = append(s.notices, wire.Notice{Code: code, Text: wire.CleanText(fmt.Sprintf(format, args...))})
}

// store puts all that has changed on disk, even while the gateway is stopping.
func (s *Service) store(ctx context.Context) error {
	s.mu.Lock()
	notices, idle := s.notices, len(s.notices) == 0 && len(s.changes) == 0 && !s.unsynced
	s.notices = nil
	s.mu.Unlock()
	if idle {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), storeTimeout)
	defer cancel()
	err := s.host.Store(ctx, notices, func() map[string][]byte {
		s.mu.Lock()
		defer s.mu.Unlock()
		changes := s.takeChanges()
		s.unsynced = false
		return changes
	})
	if err != nil {
		s.complain(fmt.Errorf("store the SMS state: %w", err))
	}
	return err
}

// complain notes an error, and logs it unless it repeats the last.
func (s *Service) complain(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.health.LastError != err.Error() {
		s.log.Warn("SMS trouble", "error", err)
	}
	s.health.LastError = err.Error()
}

// report tells the host of health that has changed enough to matter.
func (s *Service) report() {
	const step = 6 // dB
	now, last := s.Health(), s.reported
	if max(now.Signal-last.Signal, last.Signal-now.Signal) < step {
		last.Signal = now.Signal
	}
	if (now.Waiting == 0) == (last.Waiting == 0) {
		last.Waiting = now.Waiting
	}
	if now != last {
		s.reported = now
		s.host.ModemChanged(now)
	}
}
