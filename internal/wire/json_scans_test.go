package wire

import (
	"bytes"
	"fmt"
	"reflect"
	"strings"
	"testing"
)

func scansMessage(values ...string) []byte {
	records := make([]string, len(values))
	for i, v := range values {
		records[i] = fmt.Sprintf(`{"seq": %d, "t": "2026-03-01T06:00:00.1239+05:30", "values": {%s}}`, i+1, v)
	}
	return []byte(`{"stream": "a1", "first": 1, "records": [` + strings.Join(records, ",\n") + "]} ")
}

var usualScans = scansMessage(`"b": 42.99, "a": -0`, `"b": null, "a": true`, `"b": false`, `"b": 1e999, "°": 0.30000000000000004, "a": -1.5E-3`)

func TestTheUsualMessageIsReadInOnePass(t *testing.T) {
	if batch, ok := new(scanReader).batch(usualScans); !ok || len(batch.Records) != 4 || batch.Records[0].Scan.Values[1].V != 42.99 {
		t.Errorf("%v: %+v", ok, batch)
	}
}

func FuzzBothReadersOfJSONAgree(f *testing.F) {
	f.Add(usualScans)
	for _, values := range []string{``, `"a": 01`, `"a": 1.`, `"a": -`, `"a": 1e`, `"a": 1, "a": 2`, `"a": "1"`, `"\u0061": 1`, `"": 1`, "\"\t\": 1", `"a": 1,`, `"a": NaN`, `"a": 123456789012345678901`} {
		f.Add(scansMessage(`"a": 1`, values))
	}
	f.Add(bytes.Replace(usualScans, []byte(`"seq": 2`), []byte(`"seq": 9`), 1))
	f.Fuzz(func(t *testing.T, b []byte) {
		var r scanReader
		r.batch(usualScans) // what it remembers of other messages must not matter
		r.batch(b)
		quick, ok := r.batch(b)
		if !ok {
			return
		}
		general, err := decodeAnyJSON(b)
		if err != nil || !reflect.DeepEqual(quick, general) || !bytes.Equal(Encode(quick, nil), Encode(general, nil)) {
			t.Errorf("%s, but in general %s: %v", Encode(quick, nil), Encode(general, nil), err)
		}
	})
}
