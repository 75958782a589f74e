package e2e

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// volume is a folder that can be made full: a small tmpfs in a mount namespace
// of its own. Where the system allows none it is a plain folder, and a limit
// on the size of files stands in.
type volume struct {
	t      *testing.T
	inside string // its path for a command
	path   string // and for this process
	holder int    // the process that keeps the namespace; 0 if there is none
	size   int64
}

func newVolume(t *testing.T, size int64) *volume {
	v := &volume{t: t, inside: t.TempDir(), size: size}
	v.path = v.inside
	const script = `mount -t tmpfs -o size="$1" none "$0" && nsenter -t $$ -m true && echo mounted && exec cat`
	cmd := exec.Command("unshare", "-rm", "sh", "-c", script, v.inside, fmt.Sprint(size))
	if cmd.Err != nil || os.Getenv("SOAK_TMPFS") == "no" {
		return v
	}
	_, err := cmd.StdinPipe() // cat ends with this process
	noError(t, err)
	said, holderEnd, err := os.Pipe()
	noError(t, err)
	defer said.Close()
	cmd.Stdout = holderEnd
	testpeer.Start(t, cmd)
	holderEnd.Close()
	if line, _ := bufio.NewReader(said).ReadString('\n'); line == "mounted\n" {
		v.holder = cmd.Process.Pid
		path := fmt.Sprintf("/proc/%d/root%s", v.holder, v.inside)
		if v.isOurs(path) && v.enter(exec.Command("true")).Run() == nil {
			v.path = path
		} else {
			v.holder = 0
		}
	}
	return v
}

// isOurs makes sure that no real disk is ever filled.
func (v *volume) isOurs(path string) bool {
	var fs unix.Statfs_t
	return unix.Statfs(path, &fs) == nil && fs.Type == unix.TMPFS_MAGIC && fs.Blocks*uint64(fs.Bsize) == uint64(v.size)
}

// enter has cmd run where the volume is mounted, under the same process id.
func (v *volume) enter(cmd *exec.Cmd) *exec.Cmd {
	if v.holder == 0 {
		return cmd
	}
	return exec.Command("nsenter", append([]string{"-t", strconv.Itoa(v.holder), "-U", "-m", "--preserve-credentials", cmd.Path}, cmd.Args[1:]...)...)
}

// fill takes all the room that is left to a process, until free is called. It
// may be called again, to take what the process has deleted meanwhile.
func (v *volume) fill(p *testpeer.Process) {
	if v.holder == 0 {
		limitFiles(p, 0)
		return
	}
	if !v.isOurs(v.path) {
		v.t.Fatalf("%s is not the test's tmpfs", v.path)
	}
	f, err := os.OpenFile(filepath.Join(v.path, "ballast"), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	noError(v.t, err)
	defer f.Close()
	for block := make([]byte, 256<<10); err == nil; {
		_, err = f.Write(block)
	}
	if !errors.Is(err, unix.ENOSPC) {
		v.t.Fatal(err)
	}
}

func (v *volume) free(p *testpeer.Process) {
	if v.holder == 0 {
		limitFiles(p, unix.RLIM_INFINITY)
	} else {
		noError(v.t, os.Remove(filepath.Join(v.path, "ballast")))
	}
}

func limitFiles(p *testpeer.Process, size uint64) {
	if p.Cmd.Process.Signal(unix.Signal(0)) == nil { // or its id may be another's by now
		_ = unix.Prlimit(p.Cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil)
	}
}

func noise(random *rand.Rand, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(random.Uint32())
	}
	return b
}

func rewrite(t *testing.T, path string, change func([]byte) []byte) {
	b, err := os.ReadFile(path)
	noError(t, err)
	noError(t, os.WriteFile(path, change(b), 0o600))
}

// segments lists an outbox's files of one lane, e or s, oldest first.
func segments(t *testing.T, data, lane string) []string {
	paths, err := filepath.Glob(filepath.Join(data, "outbox", "*-?????????"+lane+"-*.seg"))
	noError(t, err)
	return paths
}

// tearOutbox does what a power cut can. Scans are synced every 10 s, so their
// tail is cut, zeroed or garbled. Events are synced one by one, so only a
// frame that was being written is torn.
func tearOutbox(t *testing.T, data string, random *rand.Rand) {
	length, how, junk := 1+random.IntN(600), random.IntN(3), noise(random, 600)
	scans, events := segments(t, data, "s"), segments(t, data, "e")
	rewrite(t, scans[len(scans)-1], func(b []byte) []byte {
		n := min(length, len(b))
		return append(b[:len(b)-n], [][]byte{nil, make([]byte, n), junk[:n]}[how]...)
	})
	rewrite(t, events[len(events)-1], func(b []byte) []byte {
		frame := b[max(0, bytes.LastIndex(b, []byte("\xf5\x9e"))):]
		return slices.Concat(b, frame[:len(frame)/2], junk[:length*how/2])
	})
}

// tearWAL puts a commit that was being written after the last one of SQLite's
// log, cut short or garbled, and garbles the log's index, which is never synced.
func tearWAL(t *testing.T, data string, random *rand.Rand) {
	const header, frameHeader = 32, 24
	short, junk := random.IntN(2) == 0, noise(random, 512)
	rewrite(t, filepath.Join(data, "forewarn.db-wal"), func(b []byte) []byte {
		if len(b) < header {
			return b
		}
		size, salts := frameHeader+int(binary.BigEndian.Uint32(b[8:])), b[16:24]
		end := 0
		for at := header; at+size <= len(b) && bytes.Equal(b[at+8:at+16], salts); at += size {
			if binary.BigEndian.Uint32(b[at+4:]) != 0 {
				end = at + size
			}
		}
		if end == 0 {
			return b
		}
		torn := slices.Clone(b[end-size : end])
		copy(torn[size/2:], junk)
		if short {
			return append(b[:end], torn[:size/2]...)
		}
		return slices.Concat(b[:end], torn, b[min(end+size, len(b)):])
	})
	rewrite(t, filepath.Join(data, "forewarn.db-shm"), func(b []byte) []byte { copy(b, junk); return b })
}
