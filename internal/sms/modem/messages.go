package modem

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Prepare has new messages stored and announced. A modem forgets this when it
// restarts, which it may do without a word, so repeat it before each sweep.
func (m *Modem) Prepare(ctx context.Context) error {
	if _, err := m.command(ctx, "AT+CMGF=0"); err != nil {
		return err
	}
	offered, err := m.ask(ctx, "AT+CPMS=?", "+CPMS:")
	if Broken(err) {
		return err
	}
	m.stores = readableStores(offered)
	// Under service 0 the modem acknowledges messages to the network by itself.
	if err := m.optional(ctx, "AT+CSMS=0", fmt.Sprintf("AT+CPMS=%[1]q,%[1]q,%[1]q", m.stores[0])); err != nil {
		return err
	}
	for _, c := range []string{"AT+CNMI=2,1,0,0,0", "AT+CNMI=1,1,0,0,0"} {
		if _, err := m.command(ctx, c); Broken(err) {
			return err
		} else if err == nil {
			break
		}
	}
	return nil // without announcements, the timed sweep still finds every message
}

// readableStores picks from the first list of ("SM","ME"),("SM"),("SM").
// MT is the other two together.
func readableStores(offered string) (stores []string) {
	first, _, _ := strings.Cut(offered, ")")
	for _, name := range []string{"SM", "ME", "MT"} {
		if strings.Contains(first, name) && (name != "MT" || len(stores) < 2) {
			stores = append(stores, name)
		}
	}
	if stores == nil {
		return []string{"SM", "ME"}
	}
	return stores
}

// Stored is a message in one of the modem's stores.
type Stored struct {
	PDU      []byte // nil if the modem gave none that could be read
	Outgoing bool   // a draft or a sent message
	store    string
	index    int
}

func (s Stored) sameAs(t Stored) bool { return s.index == t.index && bytes.Equal(s.PDU, t.PDU) }

// List returns the messages of every store that can be read. Call Prepare first.
// If the error is a *Refusal, the messages are those that could be listed.
func (m *Modem) List(ctx context.Context) (all []Stored, refused error) {
	selectable := false
	for _, store := range m.stores {
		if store == "MT" && len(all) > 0 {
			break // it would list the same messages again; it gets its turn once these are gone
		}
		if err := m.use(ctx, store); Broken(err) {
			return nil, err
		} else if err != nil {
			continue
		}
		selectable = true
		list, err := m.list(ctx, store)
		if Broken(err) {
			return nil, err
		}
		// A modem with one store may give it under every name. A true copy
		// gets its turn once the first is gone.
		list = slices.DeleteFunc(list, func(s Stored) bool { return slices.ContainsFunc(all, s.sameAs) })
		all, refused = append(all, list...), cmp.Or(refused, err)
	}
	if !selectable {
		return m.list(ctx, "") // the modem's own choice
	}
	return all, refused
}

func (m *Modem) list(ctx context.Context, store string) ([]Stored, error) {
	lines, err := m.commandWithin(ctx, "AT+CMGL=4", m.timeouts.Slow)
	var r *Refusal
	if errors.As(err, &r) && *r == (Refusal{"CMS", 321}) { // some modems say so of an empty store
		err = nil
	}
	return readList(lines, store), err
}

func readList(lines []string, store string) (list []Stored) {
	open := false
	for _, line := range lines {
		if head, ok := strings.CutPrefix(line, "+CMGL:"); ok {
			f := strings.Split(head, ",")
			open = len(f) >= 2 && number(f[0]) >= 0
			if open {
				list = append(list, Stored{store: store, index: number(f[0]), Outgoing: number(f[1]) >= 2})
			}
		} else if pdu, err := hex.DecodeString(line); open && err == nil {
			list[len(list)-1].PDU, open = pdu, false
		}
	}
	return list
}

func (m *Modem) use(ctx context.Context, store string) error {
	_, err := m.command(ctx, fmt.Sprintf("AT+CPMS=%q", store))
	return err
}

// Delete removes a message that List gave.
func (m *Modem) Delete(ctx context.Context, s Stored) error {
	if s.store != "" {
		if err := m.use(ctx, s.store); err != nil {
			return err
		}
	}
	_, err := m.commandWithin(ctx, fmt.Sprintf("AT+CMGD=%d", s.index), m.timeouts.Slow)
	return err
}

// ErrUnconfirmed marks an error of Send after which the message may have left.
var ErrUnconfirmed = errors.New("sending was not confirmed")

// Send hands one PDU, which starts with the service centre's address, to the network.
func (m *Modem) Send(ctx context.Context, pdu []byte) error {
	if len(pdu) == 0 || len(pdu) <= 1+int(pdu[0]) {
		return &Refusal{"CMS", 304}
	}
	if _, err := m.command(ctx, "AT+CMGF=0"); err != nil {
		return err
	}
	length := len(pdu) - 1 - int(pdu[0])
	if _, err := m.exchange(ctx, fmt.Sprintf("AT+CMGS=%d\r", length), m.timeouts.Command, prompt); err != nil {
		return fmt.Errorf("AT+CMGS: %w", err)
	}
	lines, err := m.exchange(ctx, fmt.Sprintf("%X%s", pdu, ctrlZ), m.timeouts.Send, "OK")
	if _, confirmed := find(lines, "+CMGS:"); err == nil && !confirmed {
		return fmt.Errorf("%w: the modem gave no message reference", ErrUnconfirmed)
	}
	if Broken(err) {
		return fmt.Errorf("%w: %w", ErrUnconfirmed, err)
	}
	return err
}
