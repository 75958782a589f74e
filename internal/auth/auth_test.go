package auth

import (
	"testing"
	"time"
)

func TestPasswords(t *testing.T) {
	hash := Hash("caf\u00e9 au lait")
	if !Matches(hash, "cafe\u0301 au lait") || Matches(hash, "cafe au lait") || hash == Hash("caf\u00e9 au lait") {
		t.Error("a hash must be salted, and match only its password however the accent is typed")
	}
	if Matches("", "") || Matches("$argon2id$v=19$m=8,t=0,p=1$$", "") {
		t.Error("a damaged hash matched")
	}
}

func TestLimiter(t *testing.T) {
	l, now := Limiter{Limit: 2}, time.Now()
	for range 5 {
		if !l.Try("a", now) {
			t.Fatal("successes were counted")
		}
		l.Forgive("a")
	}
	got := [5]bool{l.Try("a", now), l.Try("a", now), l.Try("a", now.Add(Window-1)), l.Try("b", now), l.Try("a", now.Add(Window))}
	if got != [5]bool{true, true, false, true, true} {
		t.Error(got)
	}
}
