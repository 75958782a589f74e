package demo

// districts is GeoJSON of two made-up areas, which hold the villages around the first pump.
func districts() object {
	area := func(name string, corners ...[2]float64) object {
		return object{"type": "Feature", "properties": object{"name": name},
			"geometry": object{"type": "Polygon", "coordinates": [][][2]float64{append(corners, corners[0])}}}
	}
	west, middle, east := [2]float64{77.28, 14.78}, [2]float64{77.55, 14.74}, [2]float64{77.85, 14.72}
	return object{"type": "FeatureCollection", "features": []object{
		area("North district (simulated)", west, middle, east, [2]float64{77.83, 14.92}, [2]float64{77.6, 14.99}, [2]float64{77.4, 14.93}),
		area("South district (simulated)", east, middle, west, [2]float64{77.3, 14.58}, [2]float64{77.56, 14.47}, [2]float64{77.78, 14.55}),
	}}
}
