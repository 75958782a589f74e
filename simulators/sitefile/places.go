package sitefile

import "fmt"

// Place is where a site stands.
type Place struct {
	Name     string
	Region   string // a tag
	Zone     string
	Lat, Lon float64
}

// Places is how many different places Nth gives.
const Places = len(places)

// Nth gives any number of sites a place each, from 0. Once every place is
// taken, the names are numbered.
func Nth(i int) Place {
	p := places[i%Places]
	if i >= Places {
		p.Name = fmt.Sprintf("%s %d", p.Name, i/Places+1)
	}
	return p
}

// places are towns in farming country, to a tenth of a degree or so. Their order
// goes round the globe, so that even the first few are spread over the day.
var places = [...]Place{
	{"Anantapur", "south-asia", "Asia/Kolkata", 14.7, 77.6},
	{"Choluteca", "americas", "America/Tegucigalpa", 13.3, -87.2},
	{"Labasa", "oceania", "Pacific/Fiji", -16.4, 179.4},
	{"Tamale", "africa", "Africa/Accra", 9.4, -0.8},
	{"Katherine", "oceania", "Australia/Darwin", -14.5, 132.3},
	{"Petrolina", "americas", "America/Recife", -9.4, -40.5},
	{"Garissa", "africa", "Africa/Nairobi", -0.5, 39.6},
	{"Waimea", "oceania", "Pacific/Honolulu", 20.0, -155.7},
	{"Khon Kaen", "southeast-asia", "Asia/Bangkok", 16.4, 102.8},
	{"Ciudad Obregón", "americas", "America/Hermosillo", 27.5, -109.9},
	{"Jodhpur", "south-asia", "Asia/Kolkata", 26.3, 73.0},
	{"Maun", "africa", "Africa/Gaborone", -20.0, 23.4},
	{"Emerald", "oceania", "Australia/Brisbane", -23.5, 148.2},
	{"Ica", "americas", "America/Lima", -14.1, -75.7},
	{"Podor", "africa", "Africa/Dakar", 16.7, -15.0},
	{"Kupang", "southeast-asia", "Asia/Makassar", -10.2, 123.6},
	{"Rangpur", "south-asia", "Asia/Dhaka", 25.7, 89.3},
	{"San Juan", "americas", "America/Argentina/San_Juan", -31.5, -68.5},
	{"Dodoma", "africa", "Africa/Dar_es_Salaam", -6.2, 35.7},
	{"Taravao", "oceania", "Pacific/Tahiti", -17.7, -149.3},
	{"Multan", "south-asia", "Asia/Karachi", 30.2, 71.5},
	{"Kano", "africa", "Africa/Lagos", 12.0, 8.5},
	{"Tarlac", "southeast-asia", "Asia/Manila", 15.5, 120.6},
	{"Torreón", "americas", "America/Monterrey", 25.5, -103.4},
	{"Blenheim", "oceania", "Pacific/Auckland", -41.5, 174.0},
}
