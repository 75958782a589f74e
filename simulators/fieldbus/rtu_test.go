package fieldbus

import (
	"bytes"
	"slices"
	"testing"
)

// readTen asks unit 1 for ten holding registers; libmodbus sends these bytes.
var readTen = []byte{1, 3, 0, 0, 0, 10, 0xC5, 0xCD}

func TestRequestsAreFoundAmongNoise(t *testing.T) {
	write := seal([]byte{1, 16, 0, 0, 0, 1, 2, 0, 7})
	corrupt := []byte{1, 3, 0, 0, 0, 11, 0xC5, 0xCD}
	stream := slices.Concat([]byte{0xFF, 1, 16, 0, 0, 0, 0, 200}, readTen, corrupt, write, readTen[:5], readTen)
	for _, size := range []int{1, 3, len(stream)} {
		var received, request []byte
		var found [][]byte
		for chunk := range slices.Chunk(stream, size) {
			for request, received = nextRequest(append(received, chunk...)); request != nil; request, received = nextRequest(received) {
				found = append(found, request)
			}
		}
		if !slices.EqualFunc(found, [][]byte{readTen, write, readTen}, bytes.Equal) {
			t.Errorf("%d bytes at a time: % X", size, found)
		}
	}
}

func TestExceptions(t *testing.T) {
	for _, c := range []struct {
		request []byte
		code    byte
	}{
		{[]byte{1, 17}, 1},
		{[]byte{1, 3, 0xFF, 0xFF, 0, 2}, 2},
		{[]byte{1, 3, 0, 0, 0, 0}, 3},
		{[]byte{1, 4, 0, 0, 0, 126}, 3},
		{[]byte{1, 1, 0, 0, 0x07, 0xD1}, 3},
	} {
		request, _ := nextRequest(seal(c.request))
		if got, want := testBus().answer(request), seal([]byte{1, c.request[1] | 0x80, c.code}); !bytes.Equal(got, want) {
			t.Errorf("% X: % X, want % X", c.request, got, want)
		}
	}
}

func FuzzRequest(f *testing.F) {
	f.Add(readTen)
	f.Add([]byte{2, 2, 0, 0, 0, 15})
	f.Add([]byte{1, 15, 0, 0, 0, 1, 1, 1})
	bus := testBus()
	f.Fuzz(func(t *testing.T, data []byte) {
		// Random bytes seldom end in their own CRC, so try that too.
		for _, received := range [][]byte{data, seal(slices.Clone(data))} {
			request, rest := nextRequest(received)
			if request == nil {
				if len(rest) > maxFrame {
					t.Fatalf("kept %d bytes", len(rest))
				}
				continue
			}
			if !bytes.HasSuffix(received, slices.Concat(request, rest)) {
				t.Fatalf("% X and % X are not the end of what was received", request, rest)
			}
			reply := bus.answer(request)
			if reply != nil && (len(reply) > maxFrame || !sealed(reply) || reply[0] != request[0] || reply[1]&0x7F != request[1]) {
				t.Fatalf("% X was answered with % X", request, reply)
			}
		}
	})
}
