package cloud

import "context"

func (w *wiring) drift(context.Context) error { return nil }
