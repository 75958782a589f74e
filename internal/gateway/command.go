package gateway

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/sms"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// maxOrders bounds the commands remembered. One is forgotten only when it
	// has expired, so a repeat of it is still not carried out.
	maxOrders = 2000
	// remember is how long after its expiry a command's repeats go unanswered.
	remember = time.Hour
)

// Stages of an order.
const (
	switching = "switching" // found at a start, it may or may not have happened
	texting   = "texting"   // its text waits on disk
	finished  = "finished"
)

// order is the stored note of a command, or of a switch by a rule or by SMS,
// which has no ID. Fields may be added.
type order struct {
	Stage   string `json:"stage"`
	ID      string `json:"id,omitempty"`
	Expires int64  `json:"expires,omitempty"` // Unix ms by the cloud's clock
	What    string `json:"what,omitempty"`    // opens the text of its result
	Output  string `json:"output,omitempty"`
}

func commandKey(id string) string { return "cloud/" + id }

func loadOrders(box *outbox.Outbox) map[string]order {
	orders := map[string]order{}
	for key, value := range box.Saved(orderPrefix) {
		var o order
		_ = json.Unmarshal(value, &o) // the key alone keeps it from running again
		orders[strings.TrimPrefix(key, orderPrefix)] = o
	}
	return orders
}

func (c *core) note(key string, o order, save map[string][]byte) {
	c.orders[key] = o
	save[orderPrefix+key], _ = json.Marshal(o) // strings and numbers cannot fail
}

func (c *core) forget(key string, save map[string][]byte) {
	delete(c.orders, key)
	save[orderPrefix+key] = nil
}

// finish ends an order, and gives the record to be committed with save.
func (c *core) finish(key, status, detail string, save map[string][]byte) wire.Record {
	o := c.orders[key]
	if o.ID == "" {
		c.forget(key, save)
	} else {
		c.note(key, order{Stage: finished, Expires: o.Expires}, save)
	}
	result := &wire.CommandResult{ID: o.ID, Status: status, Output: o.Output, Text: wire.CleanText(o.What + ": " + detail)}
	return wire.Record{Time: c.instant(time.Now()).Wall, Result: result}
}

// reportInterrupted answers for the switches that the last run left under way.
func (c *core) reportInterrupted() {
	out := rules.Output{Save: map[string][]byte{}}
	for _, key := range slices.Sorted(maps.Keys(c.orders)) {
		if c.orders[key].Stage == switching {
			out.Records = append(out.Records, c.finish(key, wire.Unconfirmed, "the gateway stopped before it knew the outcome, and does not try again", out.Save))
		}
	}
	c.commit(out)
}

// command takes an order from the cloud. Those that it passes over in silence
// are either answered already, or sent again later.
func (c *core) command(body []byte) {
	var cmd wire.Command
	malformed := json.Unmarshal(body, &cmd)
	if !validID(cmd.ID) {
		c.log.Warn("ignored a command without a usable id")
		return
	}
	key := commandKey(cmd.ID)
	if _, seen := c.orders[key]; seen || c.stopping || c.refused || c.cloud.asked.IsZero() {
		return
	}
	out := rules.Output{Save: map[string][]byte{}}
	c.forgetExpired(out.Save)
	if len(c.orders) < maxOrders {
		out.Records = c.obey(key, &cmd, malformed, out.Save)
	} else {
		c.log.Warn("too many commands that have not expired; this one must wait", "limit", maxOrders)
	}
	c.commit(out)
}

func (c *core) forgetExpired(save map[string][]byte) {
	limit := time.Now()
	if len(c.orders) < maxOrders {
		limit = limit.Add(-remember)
	}
	for key, o := range c.orders {
		if o.Stage == finished && c.cloud.when(time.UnixMilli(o.Expires)).Before(limit) {
			c.forget(key, save)
		}
	}
}

// obey gives the command's result if it has one already.
func (c *core) obey(key string, cmd *wire.Command, malformed error, save map[string][]byte) []wire.Record {
	by, deadline := fmt.Sprintf("%.160s", cmp.Or(cmd.By, "the cloud")), c.cloud.when(cmd.Expires)
	j := &job{key: key, output: fmt.Sprintf("%.160s", cmd.Output), on: cmd.On, by: by, deadline: deadline}
	o := order{Stage: switching, ID: cmd.ID, Expires: cmd.Expires.UnixMilli()}
	switch cmd.Do {
	case wire.DoSet:
		o.What, o.Output = j.what(), j.output
	case wire.DoAck:
		o.What = fmt.Sprintf("Acknowledge %.160s, asked by %s", cmd.Alarm, by)
	case wire.DoSMS:
		o.What, o.Stage = fmt.Sprintf("Text to %.40s, asked by %s", cmd.To, by), texting
	default:
		o.What, malformed = fmt.Sprintf("Command %.40q, asked by %s", cmd.Do, by), errors.New("this gateway does not know it")
	}
	c.note(key, o, save)
	end := func(status, detail string) []wire.Record { return []wire.Record{c.finish(key, status, detail, save)} }
	switch {
	case malformed != nil:
		return end(wire.Failed, malformed.Error())
	case !time.Now().Before(deadline):
		return end(wire.Expired, tooLate)
	case cmd.Do == wire.DoSet:
		return c.queue(j, save)
	case cmd.Do == wire.DoAck && cmd.Alarm != "" && len(c.acknowledge(cmd.Alarm, save)) > 0:
		return end(wire.Done, "done")
	case cmd.Do == wire.DoAck:
		return end(wire.Done, "it is not active")
	case c.cfg.Modem == nil:
		return end(wire.Failed, "the site has no modem")
	}
	changes, err := c.sms.Send(sms.Request{ID: cmd.ID, To: cmd.To, Text: cmd.Text, Priority: wire.High})
	if err != nil {
		return end(wire.Failed, err.Error())
	}
	maps.Copy(save, changes)
	return nil
}

// textResult turns the notice of a text's fate into the result of the command
// that asked for it, if there is one.
func (c *core) textResult(n wire.Notice, save map[string][]byte) (wire.Record, bool) {
	status, isFate := map[string]string{sms.NoticeSent: wire.Done, sms.NoticeFailed: wire.Failed}[n.Code]
	for key, o := range c.orders {
		if detail, ours := strings.CutPrefix(n.Text, o.ID+": "); isFate && ours && o.Stage == texting {
			return c.finish(key, status, detail, save), true
		}
	}
	return wire.Record{}, false
}

// acknowledge marks an active alarm, named in any letter case, or with no name
// all of them. It returns their names.
func (c *core) acknowledge(name string, save map[string][]byte) (names []string) {
	for _, r := range c.rules.Present() {
		if a := r.Alarm; a != nil && (name == "" || strings.EqualFold(a.Name, name)) {
			names, c.acked[a.Name], save[ackPrefix+a.Name] = append(names, a.Name), true, []byte{1}
		}
	}
	return names
}
