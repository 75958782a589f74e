package wire

import (
	"bytes"
	"testing"
)

func TestUpdatePieceKeepsItsBytes(t *testing.T) {
	const want = "\x02ab\x00\x01\x00\x02\xff\x00"
	m, err := Decode(Encode(UpdatePiece{ID: "ab", At: 65538, Data: []byte{255, 0}}.Control(), nil), nil)
	if c, ok := m.(*Control); err != nil || !ok || string(c.Body) != want {
		t.Errorf("%q, %v", m, err)
	}
}

func FuzzUpdatePiece(f *testing.F) {
	f.Add([]byte(UpdatePiece{ID: "ab", At: 7, Data: []byte("data")}.Control().Body))
	f.Fuzz(func(t *testing.T, body []byte) {
		if p, err := ParseUpdatePiece(body); err == nil && !bytes.Equal(p.Control().Body, body) {
			t.Errorf("%q was read as %+v", body, p)
		}
	})
}
