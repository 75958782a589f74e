package wire

import (
	"encoding/hex"
	"reflect"
	"slices"
	"testing"
	"time"
)

// These bytes are released, and must decode for ever.
func TestMarksInHelloAndWelcome(t *testing.T) {
	at := time.UnixMilli(1).UTC()
	for text, want := range map[string]Message{
		"01034d3c02026131026232": &Hello{Nonce: 77, Quiet: time.Minute, Streams: []string{"a1", "b2"}},
		"01044d0209":             &Welcome{Nonce: 77, Time: at, Life: 9},
		"01044d020902ac0200":     &Welcome{Nonce: 77, Time: at, Life: 9, Marks: []uint64{300, 0}},
	} {
		b := Encode(want, nil)
		if got, err := Decode(b, nil); err != nil || hex.EncodeToString(b) != text || !reflect.DeepEqual(got, want) {
			t.Errorf("%+v is %x, and reads as %+v, %v", want, b, got, err)
		}
	}
	for _, streams := range [][]string{slices.Repeat([]string{"a"}, MaxAsked+1), {"a\x00"}} {
		if m, err := Decode(Encode(&Hello{Streams: streams}, nil), nil); err != nil || m.(*Hello).Streams != nil {
			t.Errorf("took %.20q", streams)
		}
	}
}
