package gateway

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/cli"
	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/update"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Bounds on a description, in bytes, that leave it room in one message.
const (
	maxDescription     = wire.MaxMessage * 3 / 4
	maxDescriptionSent = 128 << 10 // deflated
)

// describe queues the site's description, unless this cloud has been sent the
// same one already and again is not set.
func (c *core) describe(again bool) {
	d := c.cfg.Describe()
	d.Version, d.Platform, d.Lacks = cli.Version(), update.Platform, c.setup.Lacks()
	d.ReadsLabels = true
	text, _ := json.Marshal(d) // a checked site file has no NaN
	mark := c.mark(text)
	if !again && bytes.Equal(c.saved(descriptionKey), mark) {
		return
	}
	if left := shrink(d); left > 0 {
		c.log.Warn("the site's description is too large for one message; some points and assets will show without unit or kind", "left_out", left)
	}
	c.commit(rules.Output{
		Records: []wire.Record{{Time: c.instant(time.Now()).Wall, Describe: d}},
		Save:    map[string][]byte{descriptionKey: mark},
	})
}

// mark stands for text having been sent to the present cloud.
func (c *core) mark(text []byte) []byte {
	if cloud := c.cfg.Cloud; cloud != nil {
		// A cloud that was wiped keeps its URL but issues a new password.
		text = append(text, c.cfg.ID+"\x00"+cloud.URL+"\x00"+string(cloud.Password)...)
	}
	sum := sha256.Sum256(text)
	return sum[:4] // enough to notice a change, too little to confirm a password
}

// shrink drops the last points, and then assets, until d fits in a message.
// It returns how many went.
func shrink(d *wire.Description) int {
	before := len(d.Points) + len(d.Assets)
	batch := &wire.Batch{Stream: "-", Records: []wire.Record{{Seq: 1, Describe: d}}}
	for len(d.Points)+len(d.Assets) > 0 {
		size := len(wire.EncodePlain(batch, nil))
		if size <= maxDescriptionSent || size <= maxDescription && len(wire.Encode(batch, nil)) <= maxDescriptionSent {
			break
		}
		if len(d.Points) > 0 {
			d.Points = d.Points[:len(d.Points)*7/8]
		} else {
			d.Assets = d.Assets[:len(d.Assets)*7/8]
		}
	}
	return before - len(d.Points) - len(d.Assets)
}
