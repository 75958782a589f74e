// Package wait is the sleep that a context can end.
package wait

import (
	"context"
	"time"
)

// For sleeps for d, or until ctx ends. It reports whether ctx is still live.
func For(ctx context.Context, d time.Duration) bool { return ForOrWake(ctx, d, nil) }

// ForOrWake is For, cut short by anything that arrives on wake.
func ForOrWake(ctx context.Context, d time.Duration, wake <-chan struct{}) bool {
	if d > 0 {
		select {
		case <-ctx.Done():
		case <-wake:
		case <-time.After(d):
		}
	}
	return ctx.Err() == nil
}
