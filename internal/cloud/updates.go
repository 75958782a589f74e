package cloud

import "context"

func (w *wiring) updates(context.Context) error { return nil }
