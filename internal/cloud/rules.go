package cloud

import "context"

// rules allows one replay at a time: each keeps a core busy, and may hold a day of readings.
func (w *wiring) rules(context.Context) error {
	w.Replays = make(chan struct{}, 1)
	return nil
}
