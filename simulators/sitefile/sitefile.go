// Package sitefile writes the site files that read simulated devices.
package sitefile

import (
	"embed"
	"strings"
	"text/template"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/simulators/device"
)

// Tag marks every simulated site.
const Tag = "simulated"

// PasswordVariable is the environment variable that a site file names for the
// site's password.
const PasswordVariable = "FOREWARN_PASSWORD"

// SMSVariable names the password of SMS commands, at a site with a Modem.
const SMSVariable = "FOREWARN_SMS_PASSWORD"

// Baud is the speed of every simulated line.
const Baud = 9600

// Kind is a kind of simulated site.
type Kind string

const (
	Pump       Kind = "pump"
	Substation Kind = "substation"
	Twin       Kind = "grid" // a substation with two transformers
	Hydro      Kind = "hydro"
)

// Site is a simulated site with one modelled device, whose unit id is 1.
type Site struct {
	Kind Kind
	ID   string
	Place
	Serial, TCP  string        // where the device is; Serial if both are set
	Every        time.Duration // between polls
	Broker       string        // empty: the site has no cloud
	Relay        string        // host:port of a Modbus TCP unit whose coil 0 is an output; empty: none
	Protection   string        // host:port of a grid station's IEC 104 relay; empty: none
	Modem, Phone string        // a substation's modem port, and its phonebook; empty: none
	Water        bool          // a pump totals its flow
}

//go:embed *.tmpl
var templates embed.FS

// Text is the site file.
func (s Site) Text() ([]byte, error) {
	t, err := template.New("").Funcs(template.FuncMap{
		"tag":          func() string { return Tag },
		"variable":     func() string { return PasswordVariable },
		"smsVariable":  func() string { return SMSVariable },
		"baud":         func() int { return Baud },
		"generators":   func() [device.Generators]int { return [...]int{1, 2, 3, 4, 5, 6} },
		"transformers": func() [2]int { return [...]int{1, 2} },
		"feeders":      func() [device.Feeders]int { return [...]int{1, 2, 3, 4} },
	}).ParseFS(templates, "*.tmpl")
	if err != nil {
		return nil, err
	}
	var text strings.Builder
	err = t.ExecuteTemplate(&text, string(s.Kind)+".tmpl", s)
	return []byte(text.String()), err
}

// Config is the site file as a gateway would load it from path.
func (s Site) Config(path, password string) (*site.Config, error) {
	text, err := s.Text()
	if err != nil {
		return nil, err
	}
	return site.Parse(text, site.Source{Path: path, Env: func(name string) (string, bool) {
		return password, name == PasswordVariable
	}})
}
