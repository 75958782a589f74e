package cloud

import "context"

func (w *wiring) history(context.Context) error { return nil }
