package store

import (
	"sync"
	"testing"
)

func TestRequestsLeaveConnectionsForTheAlarms(t *testing.T) {
	var (
		s             = openWithSite(t, t.TempDir())
		reading, done = make(chan struct{}, 2*readers), make(chan struct{})
		searches      sync.WaitGroup
	)
	for range 2 * readers {
		searches.Go(func() {
			if err := s.view(ForRequest(t.Context()), func(*tx) {
				reading <- struct{}{}
				<-done
			}); err != nil {
				t.Error(err)
			}
		})
	}
	for range requestReaders {
		<-reading
	}
	if _, err := s.Gauges(t.Context()); err != nil || len(reading) > 0 {
		t.Errorf("%d more requests are reading: %v", len(reading), err)
	}
	close(done)
	searches.Wait()
}
