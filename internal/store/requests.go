package store

import "context"

// A store reads on so many connections. Requests get fewer, so that the alarms,
// the notifier and signing in never wait behind a search.
const (
	readers        = 8
	requestReaders = readers - 2
)

type requestKey struct{}

// ForRequest marks the context of a user's request.
func ForRequest(ctx context.Context) context.Context {
	return context.WithValue(ctx, requestKey{}, true)
}

// admitReader waits until ctx may have a connection.
func (s *Store) admitReader(ctx context.Context) (release func(), err error) {
	if ctx.Value(requestKey{}) == nil || s.requests == nil {
		return func() {}, nil
	}
	select {
	case s.requests <- struct{}{}:
		return func() { <-s.requests }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
