package cloud

import (
	"strings"
	"testing"
)

// Only the options are checked here: nothing is dialled.
func TestPlainHTTPToInfluxDBElsewhereMustBeAllowed(t *testing.T) {
	o := InfluxOptions{InfluxURL: "http://influx.invalid:8086"}
	if _, err := o.config(false); err == nil || !strings.Contains(err.Error(), "--allow-plain") {
		t.Error(err)
	}
	if _, err := o.config(true); err != nil {
		t.Error(err)
	}
}
