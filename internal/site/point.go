package site

import (
	"strconv"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

// maxFactor bounds a scale, an offset and a limit.
const maxFactor = 1e18

func readPointName(s *section, d *Device) string {
	f := s.need("name")
	name := f.name("point of "+d.Name, strictName)
	if _, err := strconv.ParseFloat(d.Name+"."+name, 64); err == nil && name != "" {
		f.reject("would read as a number after the device's name")
	}
	return name
}

// readPointBasics reads what a point of any protocol has, once its address is known.
func readPointBasics(s *section, p *Point) {
	p.Unit = s.get("unit").text("", maxLabel)
	readLabels(s, p)
	readDeadband(s.get("deadband"), p)
	s.get("description").text("", yaml.MaxScalar) // for people only
}

func readScaling(s *section) (scale, offset float64) {
	f := s.get("scale")
	scale = f.number(1, maxFactor)
	if scale == 0 {
		f.fail("must not be 0")
	}
	return scale, s.get("offset").number(0, maxFactor)
}
