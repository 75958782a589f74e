package testpeer

import "testing"

// With a port that is only tried and let go, so many would hold repeats.
func TestFreeAddrIsNeverHandedOutTwice(t *testing.T) {
	seen := map[string]bool{}
	for range 600 {
		addr := FreeAddr(t)
		if seen[addr] {
			t.Fatalf("%s came twice", addr)
		}
		seen[addr] = true
	}
}
