package cloud

import "context"

func (w *wiring) notify(context.Context) error { return nil }
