package update

import (
	"bufio"
	"bytes"
	"compress/flate"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
)

// Sign makes an update file of a gateway binary.
func Sign(key ed25519.PrivateKey, r Release, program []byte) ([]byte, error) {
	var packed bytes.Buffer
	w, _ := flate.NewWriter(&packed, flate.BestCompression) // fails only on a bad level
	if _, err := w.Write(program); err != nil {
		return nil, err
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	m := manifest{Release: r, Size: int64(len(program)), SHA256: fmt.Sprintf("%x", sha256.Sum256(program)), Packed: int64(packed.Len())}
	for block := range slices.Chunk(packed.Bytes(), BlockSize) {
		sum := sha256.Sum256(block)
		m.Blocks = append(m.Blocks, sum[:checkSize]...)
	}
	if err := m.check(); err != nil {
		return nil, err
	}
	text, _ := json.Marshal(m) // strings and integers cannot fail
	return append(signHead(key, text), packed.Bytes()...), nil
}

func signHead(key ed25519.PrivateKey, manifest []byte) []byte {
	public := PublicKey(key)
	head := binary.BigEndian.AppendUint16(append([]byte(magic), formatVersion), uint16(len(manifest)))
	head = slices.Concat(head, manifest, public[:])
	return append(head, ed25519.Sign(key, head)...)
}

// EachBlock reads all that follows the head, and gives visit each block once it
// is checked. The block is valid only during the call.
func (h *Head) EachBlock(r io.Reader, visit func(start int64, block []byte) error) error {
	buffer := make([]byte, BlockSize)
	for start := int64(0); start < h.Packed; start += BlockSize {
		block := buffer[:h.BlockLength(start)]
		if _, err := io.ReadFull(r, block); err != nil {
			return cutShort(err)
		}
		if err := h.CheckBlock(start, bytes.NewReader(block)); err != nil {
			return err
		}
		if err := visit(start, block); err != nil {
			return err
		}
	}
	if n, _ := io.ReadFull(r, buffer[:1]); n > 0 {
		return errors.New("the update file has been changed since it was signed: it goes on past its end")
	}
	return nil
}

// Unpack writes the binary, and never more than its signed size. Unless it
// returns nil, what it wrote must not be run.
func (h *Head) Unpack(packed io.Reader, out io.Writer) error {
	sum := sha256.New()
	program := io.LimitReader(flate.NewReader(bufio.NewReader(packed)), h.Size)
	if _, err := io.Copy(io.MultiWriter(out, sum), program); err != nil {
		return fmt.Errorf("unpack the binary: %w", err)
	}
	if hex.EncodeToString(sum.Sum(nil)) != h.SHA256 {
		return errors.New("the unpacked binary does not have the hash that was signed")
	}
	return nil
}
