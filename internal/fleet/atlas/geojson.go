package atlas

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// MaxFile bounds a GeoJSON file, in bytes.
	MaxFile = 32 << 20
	// MaxDistricts bounds the areas in it.
	MaxDistricts = 5000
	// maxCorners bounds what a browser is given to draw. Finer outlines are thinned.
	maxCorners = 150_000
	maxName    = 100 // characters
	// finest is the grid, in degrees, to which corners are rounded: about a metre.
	finest = 1e-5
)

// District is a named area.
type District struct {
	Name  string `json:"name"`
	Rings []Ring `json:"rings" doc:"Its outlines and holes, as longitudes and latitudes by turns"`
}

// Ring is a closed line: a longitude, a latitude, and so on.
type Ring []float64

// Contains reports whether a place lies inside an odd number of d's rings.
func (d District) Contains(lat, lon float64) (inside bool) {
	for _, r := range d.Rings {
		for i, j := 0, len(r)-2; i < len(r); i, j = i+2, i {
			if r[i+1] > lat != (r[j+1] > lat) && lon < r[i]+(r[j]-r[i])*(lat-r[i+1])/(r[j+1]-r[i+1]) {
				inside = !inside
			}
		}
	}
	return inside
}

// object is any object of RFC 7946.
type object struct {
	Type        string
	Features    []object
	Geometry    *object
	Geometries  []object
	Properties  map[string]any
	Coordinates json.RawMessage
}

// ReadGeoJSON finds the areas in a file. Points and lines are left out.
func ReadGeoJSON(raw []byte) ([]District, error) {
	if bytes.HasPrefix(raw, []byte("PK")) {
		return nil, errors.New("this is a zip file; export the layer as GeoJSON")
	}
	text, err := textfile.Decode(raw, MaxFile)
	if err != nil {
		return nil, err
	}
	var root object
	if err := json.Unmarshal(text.UTF8, &root); err != nil {
		return nil, located(err, text.UTF8)
	}
	features := root.Features
	switch strings.ToLower(root.Type) {
	case "topology":
		return nil, errors.New("this is TopoJSON; export the layer as GeoJSON")
	case "featurecollection":
	default:
		features = []object{root}
	}
	if len(features) > MaxDistricts {
		return nil, fmt.Errorf("the file has %d features, and may have %d", len(features), MaxDistricts)
	}
	var districts []District
	key := nameKey(features)
	for i, f := range features {
		rings, err := f.rings()
		if err != nil {
			return nil, fmt.Errorf("feature %d: %w", i+1, err)
		}
		name, _ := f.Properties[key].(string)
		if len(rings) > 0 {
			districts = append(districts, District{fmt.Sprintf("%.*s", maxName, wire.CleanText(strings.Trim(name, " \t\r\n\x00"))), rings})
		}
	}
	if len(districts) == 0 {
		return nil, errors.New("the file has no area: it needs GeoJSON with a Polygon or a MultiPolygon")
	}
	grid := finest
	for thin(districts, grid) > maxCorners {
		grid *= 2
	}
	return districts, nil
}

// located adds the line to an error of the JSON decoder.
func located(err error, text []byte) error {
	line := func(offset int64) int { return 1 + bytes.Count(text[:min(int(offset), len(text))], []byte("\n")) }
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d: this is not JSON: %w", line(e.Offset), e)
	} else if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("line %d: this is not GeoJSON: a JSON %s cannot stand here", line(e.Offset), e.Value)
	}
	return err
}

// nameKey picks the property that names the features: of those called a name or
// a district, or else of all, the text that best tells them apart.
func nameKey(features []object) (best string) {
	values := map[string]map[string]bool{}
	for _, f := range features {
		for key, v := range f.Properties {
			if text, ok := v.(string); ok && strings.TrimSpace(text) != "" {
				if values[key] == nil {
					values[key] = map[string]bool{}
				}
				values[key][text] = true
			}
		}
	}
	bestScore := 0
	for _, key := range slices.Sorted(maps.Keys(values)) {
		score, lower := 2*len(values[key]), strings.ToLower(key)
		if lower == "name" {
			score++
		}
		named := strings.Contains(lower, "name") || strings.Contains(lower, "district") || strings.HasSuffix(lower, "_en")
		if named && !strings.Contains(lower, "code") && !strings.HasSuffix(lower, "id") {
			score += 2 * MaxDistricts
		}
		if score > bestScore {
			best, bestScore = key, score
		}
	}
	return best
}

func (o object) rings() (rings []Ring, err error) {
	var polygons [][][][]float64
	switch strings.ToLower(o.Type) {
	case "polygon":
		polygons = make([][][][]float64, 1)
		err = json.Unmarshal(o.Coordinates, &polygons[0])
	case "multipolygon":
		err = json.Unmarshal(o.Coordinates, &polygons)
	}
	if err != nil {
		return nil, fmt.Errorf("the coordinates of a %s must be lists of numbers, nested as GeoJSON has them", o.Type)
	}
	for _, line := range slices.Concat(polygons...) {
		ring, err := ringOf(line)
		if err != nil {
			return nil, err
		}
		rings = append(rings, ring)
	}
	parts := o.Geometries
	if o.Geometry != nil {
		parts = append(parts, *o.Geometry)
	}
	for _, part := range parts {
		more, err := part.rings()
		if err != nil {
			return nil, err
		}
		rings = append(rings, more...)
	}
	return rings, nil
}

func ringOf(line [][]float64) (ring Ring, err error) {
	if len(line) < 3 {
		return nil, errors.New("an outline needs three corners or more")
	}
	for _, p := range line {
		if len(p) < 2 {
			return nil, errors.New("a corner needs a longitude and a latitude")
		} else if math.Abs(p[0]) > 360 || math.Abs(p[1]) > 90.001 {
			return nil, fmt.Errorf("%g, %g is not a longitude and a latitude; export the layer in WGS 84 (EPSG:4326)", p[0], p[1])
		}
		ring = append(ring, p[0], p[1])
	}
	return ring, nil
}

// thin drops the corners that lie within grid degrees of the one before, and the
// rings that vanish by it, and counts the corners that are left. A district keeps one ring.
func thin(districts []District, grid float64) (corners int) {
	round := func(degrees float64) float64 { return math.Round(degrees/finest) / (1 / finest) }
	for i, d := range districts {
		var kept []Ring
		for _, r := range d.Rings {
			less := Ring{round(r[0]), round(r[1])}
			for at := 2; at < len(r); at += 2 {
				if n := len(less); math.Abs(r[at]-less[n-2]) >= grid || math.Abs(r[at+1]-less[n-1]) >= grid {
					less = append(less, round(r[at]), round(r[at+1]))
				}
			}
			if len(less) >= 6 {
				kept, corners = append(kept, less), corners+len(less)/2
			}
		}
		if kept == nil {
			r := d.Rings[0]
			second, third := len(r)/6*2, len(r)/3&^1
			kept, corners = []Ring{{r[0], r[1], r[second], r[second+1], r[len(r)-third], r[len(r)-third+1]}}, corners+3
		}
		districts[i].Rings = kept
	}
	return corners
}
