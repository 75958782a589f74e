package chunk

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"sync"

	"github.com/klauspost/compress/zstd"
)

// ErrChecksum says that stored bytes are not those that were written.
var ErrChecksum = errors.New("the checksum does not match")

const checksumBytes = 4

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(data []byte, keys []int64) uint32 {
	var sum uint32
	for _, key := range keys {
		sum = sum*0x9e3779b1 + uint32(key) + uint32(key>>32)
	}
	return crc32.Update(sum, castagnoli, data)
}

// Seal appends a CRC-32C to data. It starts from the keys that data is filed
// under, so that bytes in the wrong place fail as well.
func Seal(data []byte, keys ...int64) []byte {
	return binary.LittleEndian.AppendUint32(data, checksum(data, keys))
}

// Unseal checks and removes what Seal added.
func Unseal(sealed []byte, keys ...int64) ([]byte, error) {
	n := len(sealed) - checksumBytes
	if n < 0 || binary.LittleEndian.Uint32(sealed[n:]) != checksum(sealed[:n], keys) {
		return nil, ErrChecksum
	}
	return sealed[:n], nil
}

// Both fail only on a bad option.
var (
	packer = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithEncoderCRC(false), zstd.WithWindowSize(1<<20))
		return e
	})
	unpacker = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(32*maxDayChunk))
		return d
	})
)

// Compress appends a Zstandard frame of plain to b.
func Compress(b, plain []byte) []byte { return packer().EncodeAll(plain, b) }

// Decompress reads what Compress added.
func Decompress(frame []byte) ([]byte, error) { return unpacker().DecodeAll(frame, nil) }
