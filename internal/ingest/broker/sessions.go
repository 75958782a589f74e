package broker

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// streamBytes bounds each stream but that of the sessions, so that together
// they leave half of the broker's memory to it.
const streamBytes = 32 << 20

// keepSessionsInMemory makes the streams behind NATS's MQTT before NATS does,
// which would put them in files. One failed write to such a file, as on a full
// disk, has every later connection refused until the process is restarted.
func (e *Embedded) keepSessionsInMemory() error {
	for _, stream := range []server.StreamConfig{
		{Name: "$MQTT_sess", Subjects: []string{"$MQTT.sess.>"}, MaxMsgsPer: 1},
		{Name: "$MQTT_msgs", Subjects: []string{"$MQTT.msgs.>"}, MaxBytes: streamBytes, Retention: server.InterestPolicy},
		{Name: "$MQTT_out", Subjects: []string{"$MQTT.out.>"}, MaxBytes: streamBytes, Retention: server.InterestPolicy},
		{Name: "$MQTT_rmsgs", Subjects: []string{"$MQTT.rmsgs.>"}, MaxBytes: streamBytes, MaxMsgsPer: 1},
		{Name: "$MQTT_qos2in", Subjects: []string{"$MQTT.qos2.in.>"}, MaxBytes: streamBytes, MaxMsgsPer: 1, Discard: server.DiscardNew, DiscardNewPer: true},
	} {
		stream.Storage = server.MemoryStorage
		if err := e.createStream(stream); err != nil {
			return fmt.Errorf("make the stream %s: %w", stream.Name, err)
		}
	}
	return nil
}

func (e *Embedded) createStream(stream server.StreamConfig) error {
	request, err := json.Marshal(stream)
	if err != nil {
		return err
	}
	reply, err := e.conn.Request(fmt.Sprintf(server.JSApiStreamCreateT, stream.Name), request, time.Minute)
	if err != nil {
		return err
	}
	var answer server.JSApiStreamCreateResponse
	if err := json.Unmarshal(reply.Data, &answer); err != nil {
		return err
	}
	return answer.ToError()
}
