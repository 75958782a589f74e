package update

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

var (
	signer   = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, ed25519.SeedSize))
	stranger = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{2}, ed25519.SeedSize))
	release  = Release{Version: "1.4.0", Platform: "linux/arm64"}
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// open checks a whole file, as the cloud and then a gateway would.
func open(file []byte) (*Head, []byte, error) {
	r := bytes.NewReader(file)
	h, err := ReadHead(r)
	if err == nil {
		err = h.EachBlock(r, func(int64, []byte) error { return nil })
	}
	if err != nil {
		return nil, nil, err
	}
	var program bytes.Buffer
	err = h.Unpack(bytes.NewReader(file[len(h.Raw):]), &program)
	return h, program.Bytes(), err
}

func TestBinaryComesBack(t *testing.T) {
	for _, size := range []int{1, 1000, BlockSize, 2*BlockSize + 1} {
		program := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(program)
		h, got, err := open(must(Sign(signer, release, program)))
		if err != nil || !bytes.Equal(got, program) || h.Release != release || h.Key != PublicKey(signer) {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
}

func TestFormatOneStillOpens(t *testing.T) {
	h, program, err := open(must(os.ReadFile("testdata/v1.update")))
	if err != nil || string(program) != "#!/bin/sh\n" || h.Release != (Release{"1.4.0", "linux/arm64", "1.5.0"}) {
		t.Errorf("%+v, %q, %v", h, program, err)
	}
}

func TestEveryChangeAndEveryCutIsFound(t *testing.T) {
	file := must(Sign(signer, release, []byte(strings.Repeat("a gateway ", 50))))
	for i := range file {
		changed := slices.Clone(file)
		changed[i] ^= 1 << (i % 8)
		if _, _, err := open(changed); err == nil {
			t.Errorf("a change in byte %d passed", i)
		}
		if _, _, err := open(file[:i]); err == nil || i >= len(magic) && !errors.Is(err, errShort) {
			t.Errorf("cut at %d: %v", i, err)
		}
	}
	if _, _, err := open(append(file, 0)); err == nil {
		t.Error("an added byte passed")
	}
}

func TestUnpackStopsAtTheSignedSize(t *testing.T) {
	small, large := must(Sign(signer, release, []byte("small"))), must(Sign(signer, release, make([]byte, 1<<20)))
	packed := large[len(must(ReadHead(bytes.NewReader(large))).Raw):]
	var out bytes.Buffer
	if err := must(ReadHead(bytes.NewReader(small))).Unpack(bytes.NewReader(packed), &out); err == nil || out.Len() > len("small") {
		t.Errorf("wrote %d bytes: %v", out.Len(), err)
	}
}

func TestAdmit(t *testing.T) {
	ours, theirs := []Key{PublicKey(stranger), PublicKey(signer)}, []Key{PublicKey(stranger)}
	for _, c := range []struct {
		trusted                       []Key
		platform, running, from, want string
	}{
		{ours, "linux/arm64", "1.3.9", "", ""},
		{ours, "linux/arm64", "v1.4.0-rc.1", "", ""},
		{ours, "linux/arm64", "1.5.0", "v1.5.0", ""},
		{nil, "linux/arm64", "1.3.9", "", "no updates.keys"},
		{theirs, "linux/arm64", "1.3.9", "", "trusts only " + PublicKey(stranger).short()},
		{ours, "linux/arm", "1.3.9", "", "built for linux/arm64"},
		{ours, "linux/arm64", "1.4.0+dirty", "", "already runs"},
		{ours, "linux/arm64", "1.10.0", "", "older"},
		{ours, "linux/arm64", "1.6.0", "1.5.0", "older"}, // a downgrade cannot be replayed later
		{ours, "linux/arm64", "nightly", "", "cannot be compared"},
	} {
		r := release
		r.DowngradeFrom = c.from
		err := must(ReadHead(bytes.NewReader(must(Sign(signer, r, []byte("x")))))).Admit(c.trusted, c.platform, c.running)
		if (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("on %s, want %q: %v", c.running, c.want, err)
		}
	}
}

func TestSignRefusesNonsense(t *testing.T) {
	for _, r := range []Release{{"1.4", "linux/arm", ""}, {"1.4.0", "arm", ""}, {"1.4.0", "linux/arm", "1.4.0"}, {"1.4.0", "linux/arm", "next"}} {
		if _, err := Sign(signer, r, []byte("x")); err == nil {
			t.Errorf("signed %v", r)
		}
	}
	if _, err := Sign(signer, release, nil); err == nil {
		t.Error("signed an empty file")
	}
}

func TestVersionsAreOrdered(t *testing.T) {
	ordered := strings.Fields(`v0.0.0-20260101000000-abcdef+dirty 0.1.0-dev 0.9.0 0.10.0 1.0.0-2 1.0.0-11 1.0.0-alpha 1.0.0-alpha.1
		1.0.0-rc.2 1.0.0-rc.10 v1.0.0 1.0.1 1.0.99999999999999999999999 2.0.0`)
	for i, a := range ordered {
		for j, b := range ordered {
			if got, err := Compare(a, b); err != nil || got != max(-1, min(1, i-j)) {
				t.Errorf("Compare(%s, %s) = %d, %v", a, b, got, err)
			}
		}
	}
}

func TestKeys(t *testing.T) {
	private, public, err := NewKey()
	if err != nil || PublicKey(must(ParsePrivateKey(private))) != public || must(ParseKey(" "+strings.ToUpper(public.String())+"\r\n")) != public {
		t.Error("a key did not come back", err)
	}
	if _, err := ParseKey(string(private)); err == nil || strings.Contains(err.Error(), "PRIVATE") {
		t.Errorf("a private key as the public one: %v", err)
	}
	if _, err := ParsePrivateKey([]byte(public.String())); err == nil || !strings.Contains(err.Error(), "public") {
		t.Errorf("a public key as the private one: %v", err)
	}
	if _, err := ParsePrivateKey(must(exec.Command(testpeer.Need(t, "openssl"), "genpkey", "-algorithm", "ed25519").Output())); err != nil {
		t.Errorf("OpenSSL's key: %v", err)
	}
}

// FuzzFile also signs its input as a manifest, since anybody can sign with a
// key of their own and no mutation would get past the signature.
func FuzzFile(f *testing.F) {
	file := must(Sign(signer, release, []byte("a gateway")))
	head := must(ReadHead(bytes.NewReader(file))).Raw
	f.Add(file, []byte{})
	f.Add(head[prefixSize:len(head)-len(Key{})-ed25519.SignatureSize], file[len(head):])
	f.Fuzz(func(t *testing.T, start, rest []byte) {
		_, _ = ParseKey(string(start))
		_, _ = ParsePrivateKey(start)
		for _, file := range [][]byte{slices.Concat(start, rest), append(signHead(stranger, start), rest...)} {
			h, err := ReadHead(bytes.NewReader(file))
			if err != nil {
				continue
			}
			if h.Key == PublicKey(signer) && !bytes.Equal(h.Raw, head) {
				t.Fatal("a forged head passed")
			}
			_ = h.Admit([]Key{h.Key}, h.Platform, "1.0.0")
			_ = h.Unpack(bytes.NewReader(rest), io.Discard)
			if _, program, err := open(file); err == nil && int64(len(program)) > h.Size {
				t.Fatalf("unpacked %d bytes of %d", len(program), h.Size)
			}
		}
	})
}
