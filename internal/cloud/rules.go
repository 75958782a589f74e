package cloud

import "context"

func (w *wiring) rules(context.Context) error { return nil }
