package cloud

import "context"

func (w *wiring) models(context.Context) error { return nil }
