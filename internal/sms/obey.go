package sms

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/sms/command"
	"github.com/forewarn-ews/forewarn/internal/sms/modem"
)

// setExpiry is how late a command to switch an output may arrive.
const setExpiry = 5 * time.Minute

// running is a command under way. Found at a start, it was cut short.
type running struct {
	From string `json:"from"`
	Text string `json:"text"` // with no password in it
}

// order is a message with the right password.
type order struct {
	running
	command.Command
	mistake error
	stamp   time.Time
}

func (o *order) hasEffect() bool {
	return o.mistake == nil && !slices.Contains([]string{"status", "get", "help"}, o.Verb)
}

// accept is nil if the password is wrong.
func (s *Service) accept(in incoming, now time.Time) *order {
	text, ok := s.unlock(in, now)
	if !ok {
		return nil
	}
	o := &order{running: running{in.from, command.Mask(text, s.set.Password)}, stamp: in.stamp}
	o.Command, o.mistake = command.Parse(text, s.set.Zone, s.set.Country)
	if o.Verb == "" || o.Verb == "setpw" || o.Verb == "set" && o.mistake != nil { // a misspelt setpw holds a password too
		o.Text = cmp.Or(o.Verb, "an unknown command")
	}
	if o.hasEffect() {
		s.running = &o.running
		s.save(runningKey, s.running)
	}
	return o
}

// obey runs a command, answers it and audits it. once says that it cannot come up again.
func (s *session) obey(ctx context.Context, o *order, once bool) {
	password := s.settings().Password
	reply, err := "", o.mistake
	if o.hasEffect() && !once {
		err = errors.New("not run, because the gateway could neither record nor delete the message")
	}
	if err == nil {
		ctx, cancel := context.WithTimeout(ctx, hostTimeout)
		reply, err = s.execute(ctx, o)
		cancel()
	}
	result := "SUCCESS"
	if err != nil {
		result = "ERROR " + command.Mask(command.Mask(err.Error(), password), o.Password)
		reply = result
	}
	s.locked(func() { s.conclude(o.running, cmp.Or(reply, "SUCCESS "+o.Text), result) })
	_ = s.store(ctx) // it has complained
}

func (s *Service) conclude(r running, reply, result string) {
	s.notice(NoticeCommand, "%s sent %s: %s", r.From, r.Text, result)
	s.enqueue(&text{Body: reply, Rank: rankReply}, r.From)
	if s.running != nil {
		s.running = nil
		s.drop(runningKey)
	}
}

func (s *Service) reportInterrupted() {
	if r := s.running; r != nil {
		const result = "ERROR the gateway restarted, so this may not have been done"
		s.conclude(*r, result+": "+r.Text, result)
	}
}

// execute returns the answer to a question, and nothing for a setting.
func (s *session) execute(ctx context.Context, o *order) (string, error) {
	name := s.settings().Name
	switch o.Verb {
	case "status":
		return statusText(name, s.host.Status(ctx), s.Health()), nil
	case "get":
		value, err := s.host.Get(ctx, o.Name)
		return name + ": " + value, err
	case "ack":
		return "", s.host.Ack(ctx, o.From, o.Name)
	case "set":
		return "", s.setOutput(ctx, o)
	case "setdt":
		err := s.host.SetTime(ctx, o.From, o.Time)
		s.timeSet = s.timeSet || err == nil
		return "", err
	case "setport":
		return "", s.host.SetPort(ctx, o.From, o.Port)
	case "setpb":
		return "", s.replacePhonebook(ctx, o)
	case "setpw":
		err := s.host.SetPassword(ctx, o.From, o.Password)
		if err == nil {
			s.locked(func() { s.set.Password = o.Password })
		}
		return "", err
	}
	return command.Help, nil
}

func (s *session) replacePhonebook(ctx context.Context, o *order) error {
	var added []string
	s.locked(func() { added = slices.DeleteFunc(slices.Clone(o.Numbers), s.listed) })
	if err := s.host.SetPhonebook(ctx, o.From, slices.Clone(o.Numbers)); err != nil {
		return err
	}
	s.locked(func() {
		s.setPhonebook(o.Numbers)
		s.enqueue(&text{Body: s.set.Name + ": Your number has been added to the phonebook and will get this site's alarms.", Rank: rankMedium}, added...)
	})
	return nil
}

func (s *session) setOutput(ctx context.Context, o *order) error {
	now, doubtful := s.host.Now()
	behind := o.stamp.Sub(now) > setExpiry && !s.timeSet // a time that someone has just set is believed
	if doubtful || behind || o.stamp.IsZero() {
		// Its age is unknown, but a network hands over what it kept as soon as it can.
		if s.Health().Network == modem.Unknown {
			return errors.New("cannot tell how old this command is; set the time with setdt")
		}
		if s.coveredSince.IsZero() || time.Since(s.coveredSince) < setExpiry {
			return errors.New("cannot tell how old this command is; set the time with setdt, or send it again in 5 minutes")
		}
	} else if age := now.Sub(o.stamp); age > setExpiry {
		return fmt.Errorf("expired: sent %d minutes ago by the gateway's clock; send it again", age/time.Minute)
	}
	on, err := s.host.SetOutput(ctx, o.From, o.Name, o.On)
	if err == nil && on != o.On {
		err = fmt.Errorf("%s reads back %s", o.Name, []string{"off", "on"}[count(on)])
	}
	return err
}
