package modbus

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"

	goburrow "github.com/goburrow/modbus"
)

func rtuRequest(function byte, address, count uint16) []byte {
	return request{unit: 1}.frame([]byte{function, byte(address >> 8), byte(address), byte(count >> 8), byte(count)})
}

func FuzzRTUReply(f *testing.F) {
	r := request{unit: 1, function: 3, count: 2}
	f.Add(byte(3), uint16(2), append([]byte{0, 1}, r.frame(r.data())...))
	f.Add(byte(3), uint16(2), r.frame([]byte{0x83, 2}))
	f.Add(byte(6), uint16(2), rtuRequest(6, 0, 2))
	f.Fuzz(func(t *testing.T, function byte, count uint16, got []byte) {
		req := rtuRequest(function%17, 0, count)
		frame, _ := findReply(req, got)
		if frame == nil {
			if diagnose(req, got).Error() == "" {
				t.Fatal("no explanation")
			}
			return
		}
		pdu, err := goburrow.NewRTUClientHandler("").Decode(frame) // checks the CRC its own way
		must(t, err)
		refusal := pdu.FunctionCode == req[1]|0x80 && len(pdu.Data) == 1
		if frame[0] != 1 || !bytes.Contains(got, frame) || !refusal && (pdu.FunctionCode != req[1] || len(frame) != replyLength(req)) {
			t.Fatalf("took % X as the reply to % X", frame, req)
		}
	})
}

func FuzzTCPReply(f *testing.F) {
	f.Add([]byte{0, 1, 0, 0, 0, 5, 0, 3, 2, 0, 7})
	f.Add([]byte{0, 1, 0, 0, 0, 3, 0, 0x83, 2})
	f.Fuzz(func(t *testing.T, got []byte) {
		h := goburrow.NewTCPClientHandler("")
		data, err := goburrow.NewClient2(h, transporter(func(req []byte) ([]byte, error) {
			var replies tcpReplies
			replies.expect(req)
			frame, _ := replies.find(req, got)
			if frame == nil {
				return nil, replies.explain()
			}
			if _, err := h.Decode(frame); err != nil || h.Verify(req, frame) != nil || frame[7]&0x7F != 3 {
				t.Fatalf("took % X as the reply to % X", frame, req)
			}
			return frame, nil
		})).ReadHoldingRegisters(0, 1)
		if err == nil && !bytes.Contains(got[9:], data) {
			t.Fatalf("% X is not the data of % X", data, got)
		}
	})
}

// A unit answers in order, but loses, refuses and delays at random. As long as
// the list of unanswered requests is heeded, data is only ever taken for the request it answers.
func TestLedgerNeverMisattributes(t *testing.T) {
	rnd, now, taken := rand.New(rand.NewPCG(5, 6)), time.Now(), 0
	for range 500 {
		pending := unanswered{}
		var queue [][]byte
		for range maxUnanswered {
			req := rtuRequest(3, uint16(rnd.IntN(3)), uint16(1+rnd.IntN(3)))
			if pending.ambiguous(req, now) {
				continue
			}
			pending.add(req, now, time.Second)
			if rnd.IntN(5) > 0 {
				queue = append(queue, req)
			}
			for len(queue) > 0 && rnd.IntN(3) > 0 {
				asked := queue[0]
				queue = queue[1:]
				r := request{unit: 1, function: 3, count: uint16(asked[5])}
				reply := r.frame(r.data())
				if rnd.IntN(6) == 0 {
					reply = r.frame([]byte{0x83, 2})
				}
				if frame, _ := findReply(req, reply); frame != nil {
					taken++
					if frame[1] == 3 && !bytes.Equal(asked, req) {
						t.Fatalf("the reply to % X was taken for % X", asked, req)
					}
					pending.settle(frame)
					break
				}
			}
		}
	}
	if taken < 2000 {
		t.Errorf("only %d replies were taken", taken)
	}
}
