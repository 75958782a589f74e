package notify

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/channel"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// A failed try is repeated after firstBackoff, doubling to longestBackoff,
	// until the message is giveUpAfter old.
	firstBackoff   = 5 * time.Second
	longestBackoff = 5 * time.Minute
	giveUpAfter    = 24 * time.Hour
	// failingAfter is how long a message is retried before its channel is in alarm.
	failingAfter  = 5 * time.Minute
	failingPrefix = "notify.channel_"
)

// lane is the sending state of one channel, which has a goroutine of its own
// while it has work. Service.mu guards it.
type lane struct {
	busy    bool
	moved   time.Time       // when it last began a message, while it is busy
	fault   error           // of the cloud's own, which last stopped it
	resumes time.Time       // nothing is sent before
	failing map[string]bool // by recipient
}

func (s *Service) withLane(id int64, fn func(*lane)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.lanes[id] == nil {
		s.lanes[id] = &lane{failing: map[string]bool{}}
	}
	fn(s.lanes[id])
}

func failingAlarm(channel int64) string { return fmt.Sprint(failingPrefix, channel) }

func aboutChannel(o alarm.Occurrence) bool {
	return o.Site == "" && strings.HasPrefix(o.Name, failingPrefix)
}

// dispatch sets the idle channels that have work going. Its error includes
// theirs, apart from what their services answer.
func (s *Service) dispatch(ctx context.Context, workers *sync.WaitGroup) error {
	due, err := s.c.Store.ChannelsDue(ctx, wire.MomentOf(s.c.Now()))
	for _, id := range due {
		var busy bool
		s.withLane(id, func(l *lane) {
			busy, l.busy = l.busy, true
			if !busy {
				l.moved = time.Now()
			} else if time.Since(l.moved) > patience {
				l.fault = errors.New("it is stuck")
			}
			if l.fault != nil {
				err = errors.Join(err, fmt.Errorf("the queue of channel %d: %w", id, l.fault))
			}
		})
		if busy {
			continue
		}
		workers.Go(func() {
			fault := s.drain(ctx, id)
			s.withLane(id, func(l *lane) { l.busy, l.fault = false, fault })
		})
	}
	return err
}

// drain sends what a channel has due, until it has to wait.
func (s *Service) drain(ctx context.Context, id int64) error {
	for {
		var resting bool
		s.withLane(id, func(l *lane) { resting, l.moved = s.c.Now().Before(l.resumes), time.Now() })
		c, exists := Find(s.Channels(), id)
		if resting || !exists {
			return nil
		}
		m, err := s.c.Store.NextNotification(ctx, id, wire.MomentOf(s.c.Now()))
		if err != nil || m == nil {
			return err
		}
		withdrawn, err := s.withdrawn(ctx, *m)
		if err == nil && !withdrawn {
			err = s.deliver(ctx, c, *m)
		}
		if err != nil {
			return err
		}
	}
}

func (s *Service) deliver(ctx context.Context, c Channel, m delivery.Notification) error {
	var l letter
	f := &channel.Failure{Reason: "the stored message cannot be read", Final: true}
	if json.Unmarshal([]byte(m.Body), &l) == nil {
		f = s.send(ctx, c, m.To, l.Message)
	}
	if f != nil && ctx.Err() != nil {
		return ctx.Err() // our own stop, which says nothing about the channel
	}
	now, pause := s.c.Now(), c.Gap()
	settle(&m, f, now)
	if f != nil {
		pause = max(pause, f.Wait)
		if m.Tries == 1 || m.Status == delivery.Undelivered {
			s.c.Log.Warn("a notification was not delivered", "delivery", m.ID, "channel", c.Name, "status", m.Status, "reason", m.Reason)
		}
	}
	s.withLane(c.ID, func(l *lane) { l.resumes = now.Add(pause) })
	if err := s.record(ctx, m, f, now); err != nil || l.AboutChannel {
		return err
	}
	if f == nil || m.Status == delivery.Undelivered || m.Tries > 1 && now.Sub(m.Queued.Time()) >= failingAfter {
		return s.judge(ctx, c.ID, func(failing map[string]bool) { failing[m.To] = f != nil })
	}
	return nil
}

// record stores an outcome. It insists, since a message whose success is not
// stored would be sent again and again while a disk is full.
func (s *Service) record(ctx context.Context, m delivery.Notification, f *channel.Failure, now time.Time) error {
	for {
		err := s.c.Store.Notify(context.WithoutCancel(ctx), func(tx store.NotifyTx) {
			if f != nil && f.Wait > 0 {
				tx.Reschedule(m.Channel, wire.MomentOf(now.Add(f.Wait)))
			}
			tx.Tried(m)
		})
		s.withLane(m.Channel, func(l *lane) { l.fault = err })
		if err == nil || ctx.Err() != nil {
			return err
		}
		wait.For(ctx, 30*time.Second)
	}
}

// settle applies the outcome of a try to m.
func settle(m *delivery.Notification, f *channel.Failure, now time.Time) {
	m.Tries, m.Due, m.Finished = m.Tries+1, 0, wire.MomentOf(now)
	switch {
	case f == nil:
		m.Status = delivery.Delivered
	case f.Final || m.Kind == KindTest:
		m.Status, m.Reason = delivery.Undelivered, f.Reason
	case now.Sub(m.Queued.Time()) >= giveUpAfter:
		m.Status, m.Reason = delivery.Undelivered, "given up after 24 hours: "+f.Reason
	default:
		backoff := min(firstBackoff<<min(m.Tries-1, 10), longestBackoff)
		backoff -= rand.N(backoff / 5)
		m.Status, m.Reason, m.Due, m.Finished = delivery.Retrying, f.Reason, wire.MomentOf(now.Add(max(backoff, f.Wait))), 0
	}
}

// judge keeps a channel's alarm active while any of its recipients is failing.
func (s *Service) judge(ctx context.Context, id int64, update func(failing map[string]bool)) error {
	var failing bool
	s.withLane(id, func(l *lane) {
		update(l.failing)
		for _, fails := range l.failing {
			failing = failing || fails
		}
	})
	s.editing.Lock() // or an alarm could be raised for a channel that has just gone
	defer s.editing.Unlock()
	c, exists := Find(s.Channels(), id)
	if !failing || !exists {
		return s.c.Alarms.Clear(ctx, "", failingAlarm(id), "Notifications through "+c.Name+" work again")
	}
	return s.c.Alarms.Raise(ctx, alarm.Cloud{Name: failingAlarm(id), Priority: wire.High, Link: fmt.Sprint("/notifications?channel=", id),
		Text: "Notifications through " + c.Name + " are failing. See why, put it right, and test the channel."})
}

// Test sends a message now, once, and returns what became of it. Success ends
// the channel's alarm.
func (s *Service) Test(ctx context.Context, c Channel, to, by string) (delivery.Notification, error) {
	to, err := c.Recipient(to)
	if err != nil {
		return delivery.Notification{}, Invalid(err.Error())
	}
	m, l := s.address(c, to, draft{kind: KindTest, subject: "Forewarn test of " + c.Name, page: "/alarms",
		lines: []string{"Asked for by " + by + ". There is nothing to do."}}, s.c.Now())
	f := s.send(ctx, c, to, l.Message)
	settle(&m, f, s.c.Now())
	err = s.c.Store.Notify(ctx, func(tx store.NotifyTx) { m.ID = tx.Add(m) })
	if f == nil {
		err = errors.Join(err, s.judge(ctx, c.ID, func(failing map[string]bool) { clear(failing) }))
	}
	return m, err
}

// SendAgain puts a failed message back in the queue.
func (s *Service) SendAgain(ctx context.Context, id int64) error {
	return s.planning(ctx, s.c.Now(), func(p *planner) { p.tx.Requeue(id, wire.MomentOf(p.now)) })
}
