package wire

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// MaxTags bounds the tags of one site.
const MaxTags = 100

// ValidSiteID reports whether id is 1 to 64 ASCII letters, digits, - and _,
// which makes it safe as an MQTT topic level.
func ValidSiteID(id string) bool {
	return id != "" && len(id) <= 64 && !strings.ContainsFunc(id, func(c rune) bool {
		return c > unicode.MaxASCII || !unicode.IsLetter(c) && !unicode.IsDigit(c) && c != '-' && c != '_'
	})
}

// SetAside replaces the record's content with the reason it cannot be stored.
func (r *Record) SetAside(reason error, raw []byte) {
	*r = Record{Seq: r.Seq, Time: r.Time, Doubtful: r.Doubtful, Invalid: &Invalid{Reason: reason.Error(), Raw: raw}}
}

func checkName(what, name string) error {
	switch {
	case name == "":
		return fmt.Errorf("the %s has no name", what)
	case len(name) > MaxName:
		return fmt.Errorf("%s name %.40q... is longer than %d bytes", what, name, MaxName)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("%s name %q is not printable UTF-8", what, name)
	}
	return nil
}

// Check reports whether the layout's names can be stored.
func (l *Layout) Check() error { return checkPoints(l.Points) }

func checkPoints(points []string) error {
	if len(points) > MaxPoints {
		return fmt.Errorf("%d points in one scan; the limit is %d", len(points), MaxPoints)
	}
	seen := make(map[string]bool, len(points))
	for _, name := range points {
		if err := checkName("point", name); err != nil {
			return err
		}
		if seen[name] {
			return fmt.Errorf("point %q appears twice", name)
		}
		seen[name] = true
	}
	return nil
}

// Storable replaces what a database's text column cannot hold.
func Storable(s string) string {
	return strings.ToValidUTF8(strings.ReplaceAll(s, "\x00", "\uFFFD"), "\uFFFD")
}

// CleanText makes text storable and no longer than MaxText. An alarm is never
// refused over its wording, so overlong text is cut, visibly.
func CleanText(s string) string {
	s = Storable(s)
	if len(s) > MaxText {
		s = strings.ToValidUTF8(s[:MaxText-len("…")], "") + "…"
	}
	return s
}

// known is p if that is a priority. An alarm is never refused over its
// priority either: an unknown one is taken seriously.
func (p Priority) known() Priority {
	if p == "" {
		return Medium
	} else if p.Rank() < 0 {
		return High
	}
	return p
}

func (s State) check() error {
	if s.Is.Code() < 0 {
		return fmt.Errorf("state %.40q is none of %v", s.Is, AssetStates)
	}
	return checkName("asset", s.Asset)
}

// checkEvent checks every part of a record but its scan, and cleans its texts.
func (r *Record) checkEvent() error {
	var errs []error
	if r.State != nil {
		errs = append(errs, r.State.check())
	}
	if r.Start != nil {
		errs = append(errs, checkName("asset", r.Start.Asset))
	}
	if a := r.Alarm; a != nil {
		errs = append(errs, checkName("alarm", a.Name))
		a.Text, a.Priority, a.Clock = CleanText(a.Text), a.Priority.known(), CleanText(a.Clock)
	}
	if c := r.Change; c != nil {
		errs = append(errs, checkName("point", c.Point))
		c.Clock = CleanText(c.Clock)
	}
	if r.Standing != nil {
		errs = append(errs, r.Standing.check())
	}
	if n := r.Notice; n != nil {
		errs = append(errs, checkName("notice", n.Code))
		n.Text = CleanText(n.Text)
	}
	if r.Describe != nil {
		errs = append(errs, r.Describe.check())
	}
	if c := r.Config; c != nil {
		c.Revision, c.By, c.Reason = CleanText(c.Revision), CleanText(c.By), Storable(c.Reason)
		errs = append(errs, checkName("outcome", c.Outcome))
		if c.Running != nil && c.Running.Size() > MaxConfig {
			errs = append(errs, fmt.Errorf("a configuration holds up to %d bytes", MaxConfig))
		}
	}
	if c := r.Result; c != nil {
		c.ID, c.Text, c.Output = CleanText(c.ID), CleanText(c.Text), CleanText(c.Output)
		errs = append(errs, checkName("status", c.Status))
	}
	if a := r.AlarmAck; a != nil {
		a.By = CleanText(a.By)
		errs = append(errs, checkName("alarm", a.Alarm))
	}
	if r.Health != nil && r.Health.Modem != nil {
		m := r.Health.Modem
		m.SIM, m.Registration, m.Problem = CleanText(m.SIM), CleanText(m.Registration), CleanText(m.Problem)
	}
	if r.Other != nil {
		errs = append(errs, checkName("record kind", r.Other.Kind))
	}
	return errors.Join(errs...)
}

func (d *Description) check() error {
	if len(d.Points) > MaxPoints || len(d.Assets) > MaxPoints || len(d.Outputs) > MaxPoints || len(d.Tags) > MaxTags {
		return fmt.Errorf("a description holds up to %d points, as many assets and outputs, and %d tags", MaxPoints, MaxTags)
	}
	d.Name, d.Timezone, d.Version = CleanText(d.Name), CleanText(d.Timezone), CleanText(d.Version)
	for _, tag := range d.Tags {
		if err := checkName("tag", tag); err != nil {
			return err
		}
	}
	for i, p := range d.Points {
		d.Points[i].clean()
		if err := checkName("point", p.Name); err != nil {
			return err
		}
	}
	for _, a := range d.Assets {
		if err := a.check(); err != nil {
			return err
		}
	}
	return nil
}

func (a AssetInfo) check() error {
	if len(a.Counters) > MaxCounters {
		return fmt.Errorf("an asset has up to %d counters", MaxCounters)
	}
	err := checkName("asset", a.Name)
	for name, point := range a.Counters {
		err = errors.Join(err, checkName("counter", name), checkName("point", point))
	}
	return err
}
