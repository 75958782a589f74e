package install

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/forewarn-ews/forewarn/internal/host/disk"
	"github.com/forewarn-ews/forewarn/internal/update"
)

// reserve is the disk, in bytes, that an update leaves for the outbox.
const reserve = 8 << 20

// part is as much of a packed binary as has arrived. Its length is the whole
// record of the progress.
type part struct {
	head    *update.Head
	folder  folder
	file    *os.File
	have    int64
	damaged int64 // start of the block that last failed its check, or -1
	space   func(path string) (free, size int64)
}

// openPart resumes after the last byte that can be trusted or cannot yet be checked.
func openPart(f folder, head *update.Head, space func(string) (free, size int64)) (*part, error) {
	if err := os.MkdirAll(string(f), 0o700); err != nil {
		return nil, err
	}
	_ = disk.SyncDir(filepath.Dir(string(f))) // at worst the download starts again
	path := f.path(fmt.Sprintf("%.8x%s", sha256.Sum256(head.Blocks), partSuffix))
	f.dropParts(path)
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o700) // executable only for checkRunnable
	if err != nil {
		return nil, err
	}
	p := &part{head: head, folder: f, file: file, damaged: -1, space: space}
	if err := p.resume(); err != nil {
		p.discard()
		return nil, err
	}
	return p, nil
}

func (p *part) resume() error {
	if err := checkRunnable(p.file.Name()); err != nil {
		return err
	}
	length, err := p.file.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	p.have = min(length, p.head.Packed)
	for start := int64(0); start < p.have && start+p.head.BlockLength(start) <= p.have; start += update.BlockSize {
		if p.checkBlock(start) != nil {
			p.have = start
		}
	}
	if err := p.file.Truncate(p.have); err != nil {
		return err
	}
	return p.checkRoom()
}

func (p *part) checkBlock(start int64) error {
	return p.head.CheckBlock(start, io.NewSectionReader(p.file, start, update.BlockSize))
}

func (p *part) checkRoom() error {
	const megabyte = 1e6
	need := p.head.Packed - p.have + p.head.Size + reserve
	if free, size := p.space(string(p.folder)); size > 0 && free < need {
		return fmt.Errorf("too little disk: the data folder has %.1f MB free, and the update needs %.1f MB", float64(free)/megabyte, float64(need)/megabyte)
	}
	return nil
}

// wanted is how many bytes the present block still lacks: 0 at the very end.
func (p *part) wanted() int64 {
	return min(update.BlockSize-p.have%update.BlockSize, p.head.Packed-p.have)
}

// add takes up to wanted bytes. A block that fails its check is dropped, since
// a power cut may have torn it; the second time, the fault is the sender's.
func (p *part) add(data []byte) error {
	start, completes := p.have-p.have%update.BlockSize, int64(len(data)) == p.wanted()
	if _, err := p.file.WriteAt(data, p.have); err != nil {
		return err
	}
	p.have += int64(len(data))
	if !completes {
		return nil
	}
	if err := p.checkBlock(start); err != nil {
		again := p.damaged == start
		p.have, p.damaged = start, start
		truncated := p.file.Truncate(start)
		if !again {
			return truncated
		}
		return err
	}
	if err := p.file.Sync(); err != nil {
		return err
	}
	return p.checkRoom()
}

// unpack writes the binary beside the part, once that is whole.
func (p *part) unpack() (binary, error) {
	b := binary{Version: p.head.Version, SHA256: p.head.SHA256}
	return b, disk.Replace(p.folder.pathOf(b), 0o700, func(w io.Writer) error {
		return p.head.Unpack(io.NewSectionReader(p.file, 0, p.head.Packed), w)
	})
}

// discard gives the disk back.
func (p *part) discard() {
	p.file.Close()
	p.folder.dropParts("")
}
