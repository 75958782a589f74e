package cloud

import "context"

func (w *wiring) alarms(context.Context) error { return nil }
