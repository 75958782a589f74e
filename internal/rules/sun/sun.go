// Package sun says how high the sun stands.
package sun

import (
	"math"
	"time"
)

// Horizon is the elevation of the sun's centre at sunrise and sunset, in
// degrees: refraction and the sun's radius put it below zero.
const Horizon = -0.833

const rad = math.Pi / 180

// Elevation is the angle of the sun's centre above the horizon, in degrees and
// without refraction, seen from lat degrees north and lon degrees east. It
// takes the orbit as a fixed ellipse, which is ample for telling day from night.
func Elevation(t time.Time, lat, lon float64) float64 {
	const j2000 = 946_728_000 // 2000-01-01 12:00 UTC
	days := (float64(t.Unix()-j2000) + float64(t.Nanosecond())/1e9) / 86400

	sinAnomaly, cosAnomaly := math.Sincos((357.529 + 0.98560028*days) * rad)
	longitude := 280.459 + 0.98564736*days + 1.915*sinAnomaly + 0.040*sinAnomaly*cosAnomaly
	sinLong, cosLong := math.Sincos(longitude * rad)
	sinTilt, cosTilt := math.Sincos((23.439 - 3.6e-7*days) * rad)
	sinSidereal, cosSidereal := math.Sincos((280.46061837 + 360.98564736629*days + lon) * rad)
	sinLat, cosLat := math.Sincos(lat * rad)

	// The dot product of the directions to the sun and to the zenith.
	up := cosLat*(cosSidereal*cosLong+sinSidereal*cosTilt*sinLong) + sinLat*sinTilt*sinLong
	return math.Asin(max(-1, min(1, up))) / rad
}
