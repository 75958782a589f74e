// Package cloudtest talks to a running cloud as its users' programs do, over
// HTTP and MQTT, for tests.
package cloudtest

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Patience only ends a test that would hang.
const Patience = time.Minute

// API is the HTTP API with a token.
type API struct {
	T     testing.TB
	URL   string
	Token string
}

// Do sends a request to a route under /api/v1.
func (a API) Do(method, route, body string) (status int, answer string) {
	a.T.Helper()
	req, err := http.NewRequest(method, a.URL+"/api/v1"+route, strings.NewReader(body))
	if err != nil {
		a.T.Fatal(err)
	}
	if a.Token != "" {
		req.Header.Set("Authorization", "Bearer "+a.Token)
	}
	req.Close = true // the server may have been restarted since the last one
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		a.T.Fatal(err)
	}
	defer res.Body.Close()
	b, err := io.ReadAll(res.Body)
	if err != nil {
		a.T.Fatal(err)
	}
	return res.StatusCode, string(b)
}

// Call is Do for a request that must succeed. It decodes the answer into out,
// unless that is nil.
func (a API) Call(method, route, body string, out any) {
	a.T.Helper()
	status, answer := a.Do(method, route, body)
	if status >= 300 {
		a.T.Fatalf("%s %s: %d %s", method, route, status, answer)
	}
	if out == nil {
		return
	}
	if err := json.Unmarshal([]byte(answer), out); err != nil {
		a.T.Fatalf("%s %s: %v in %s", method, route, err, answer)
	}
}

// Get is Call with GET.
func (a API) Get(route string, out any) {
	a.T.Helper()
	a.Call(http.MethodGet, route, "", out)
}

// AddSite returns the new site's password.
func (a API) AddSite(id string) string {
	a.T.Helper()
	var login struct{ Password string }
	a.Call(http.MethodPost, "/sites", fmt.Sprintf(`{"id": %q}`, id), &login)
	return login.Password
}

// Event is a line of the event log.
type Event struct {
	T                              time.Time
	Site, Type, Name, Text, Detail string
	Doubtful                       bool
}

// Events reads every page of a query, newest first.
func (a API) Events(query string) []Event {
	a.T.Helper()
	var all []Event
	for cursor := ""; ; {
		var page struct {
			Events []Event
			Next   string
		}
		a.Get("/events?"+query+"&cursor="+cursor, &page)
		all, cursor = append(all, page.Events...), page.Next
		if cursor == "" {
			return all
		}
	}
}

// Point is an entry of a series. V is nil for a bad reading.
type Point struct {
	T time.Time
	V *float64
}

// UnmarshalJSON reads ["time", value].
func (p *Point) UnmarshalJSON(b []byte) error { return json.Unmarshal(b, &[]any{&p.T, &p.V}) }

// Series reads all of a point's readings; none if the point is not known yet.
func (a API) Series(site, point string) []Point {
	a.T.Helper()
	route := "/sites/" + site + "/series?from=1900-01-01&to=9000-01-01&point=" + url.QueryEscape(point)
	if status, _ := a.Do(http.MethodGet, route, ""); status == http.StatusNotFound {
		return nil
	}
	var answer struct{ Points []Point }
	a.Get(route, &answer)
	return answer.Points
}

// Figures are indices. A null reads as -1.
type Figures struct {
	AF, UF, SF, SR, FOR, Coverage float64
	SystemAF                      float64 `json:"system_af"`
	Hours                         map[string]float64
}

// Figures reads a route that gives indices.
func (a API) Figures(route string) Figures {
	a.T.Helper()
	f := Figures{AF: -1, UF: -1, SF: -1, SR: -1, FOR: -1, Coverage: -1, SystemAF: -1}
	a.Get(route, &f)
	return f
}

// Device is an MQTT client logged in as a site.
type Device struct {
	mqtt.Client
	T    testing.TB
	Site string
	Down chan []byte // what arrives on any subscription
}

// Dial connects with the given options, without reconnecting, until the test ends.
func Dial(t testing.TB, options *mqtt.ClientOptions) (*Device, error) {
	d := &Device{T: t, Site: options.Username, Down: make(chan []byte, 100_000)}
	d.Client = mqtt.NewClient(options.SetAutoReconnect(false).SetProtocolVersion(4).
		SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) { d.Down <- m.Payload() }))
	if token := d.Connect(); token.Wait() && token.Error() != nil {
		return nil, token.Error()
	}
	t.Cleanup(func() { d.Disconnect(0) })
	return d, nil
}

// Login gives the options with which a site connects.
func Login(broker, site, password string) *mqtt.ClientOptions {
	return mqtt.NewClientOptions().AddBroker(broker).SetClientID(site).SetUsername(site).SetPassword(password)
}

// Connect logs in and subscribes to the site's down topic.
func Connect(t testing.TB, options *mqtt.ClientOptions) *Device {
	t.Helper()
	d, err := Dial(t, options)
	if err != nil {
		t.Fatal(err)
	}
	if !d.Listen(wire.DownTopic(d.Site), 0) {
		t.Fatal("the subscription was refused")
	}
	return d
}

// Listen subscribes, and reports whether the broker allowed it.
func (d *Device) Listen(topic string, qos byte) bool {
	token := d.Subscribe(topic, qos, nil)
	return token.WaitTimeout(Patience) && token.Error() == nil && token.(*mqtt.SubscribeToken).Result()[topic] != 0x80
}

// Send publishes a string or bytes on the site's up topic.
func (d *Device) Send(payload any) { d.Publish(wire.UpTopic(d.Site), 0, false, payload).Wait() }

// Ask sends and returns the next answer.
func (d *Device) Ask(payload any) []byte {
	d.T.Helper()
	d.Send(payload)
	select {
	case answer := <-d.Down:
		return answer
	case <-time.After(Patience):
		d.T.Fatal("no answer")
		return nil
	}
}

// Store sends JSON records, each given without its braces, and requires the
// answer to be an ack of `want`.
func (d *Device) Store(stream string, want int, records ...string) {
	d.T.Helper()
	answer := d.Ask(fmt.Sprintf(`{"stream": %q, "records": [{%s}]}`, stream, strings.Join(records, "}, {")))
	if expected := fmt.Sprintf(`{"ack":{"stream":%q,"seq":%d}}`, stream, want); string(answer) != expected {
		d.T.Fatalf("got %s, want %s", answer, expected)
	}
}
