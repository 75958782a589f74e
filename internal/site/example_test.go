package site_test

import (
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/site"
)

func ExampleParse() {
	_, err := site.Parse([]byte(`site: se2
buses:
  - name: rs485
    serial: /dev/ttyUSB0
    buad: 9600
    devices:
      - name: drive
        every: 5
        points:
          - {name: frequency, holding: 0}
alarms:
  - {name: slow, when: drive.freqency < 20}
`), site.Source{})
	fmt.Println(err)
	// Output:
	// site.yaml:5: bus "rs485": unknown key "buad" (did you mean "baud"?)
	// site.yaml:8: device "drive": every: "5" is not a duration with a unit, such as 500ms, 5s, 10m, 1h or 2d
	// site.yaml:12: alarm "slow": when: column 1: unknown point "drive.freqency" (did you mean "drive.frequency"?)
}
