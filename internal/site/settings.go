package site

import (
	"cmp"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // small gateways often have no zone files
	"unicode"

	"github.com/forewarn-ews/forewarn/internal/format/figure"
	"github.com/forewarn-ews/forewarn/internal/sms/phone"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Defaults and bounds of the keys at the top of the file.
const (
	defaultOutbox     = 256 << 20
	defaultSendEvery  = 5 * time.Second
	defaultModemBaud  = 115200
	maxLabel          = 64 // bytes in a tag, a unit or a kind
	maxTags           = 32
	maxBrokers        = 16
	maxPhoneDigits    = 20 // as typed, with prefixes
	maxPhonebook      = 100
	defaultDailyLimit = 200
	maxDailyLimit     = 100_000
)

// site reads the whole file. Devices come before the rules that name their
// points, whatever the order in the file.
func (l *loader) site(s *section) {
	c := &l.cfg
	id := s.need("site")
	var ok bool
	c.ID, ok = id.scalar()
	if ok && !wire.ValidSiteID(c.ID) {
		id.reject("must be 1 to 64 letters, digits, - and _")
	}
	c.Name = s.get("name").text(c.ID, wire.MaxName)
	for _, f := range s.get("tags").list(maxTags) {
		if tag := f.text("", maxLabel); tag != "" && !slices.Contains(c.Tags, tag) {
			c.Tags = append(c.Tags, tag)
		}
	}
	c.Data = l.dataFolder(s)
	c.Zone = readZone(s.get("timezone"))
	if at := s.get("location").section("location"); at != nil {
		c.Location = &Location{Lat: at.need("lat").degrees(90, "ns"), Lon: at.need("lon").degrees(180, "ew")}
		at.done()
	}
	c.Cloud = readCloud(s.get("cloud").section("cloud"))
	c.Remote = s.get("remote").flag(true)
	c.Updates = readUpdates(s.get("updates").section("updates"))
	c.Outbox = defaultOutbox
	if outbox := s.get("outbox").section("outbox"); outbox != nil {
		c.Outbox = outbox.get("max_size").size(defaultOutbox, 64<<10, 1<<40)
		outbox.done()
	}
	for i, bus := range s.get("buses").entries("bus", maxBuses) {
		c.Buses = append(c.Buses, l.bus(bus, i))
	}
	for _, chip := range s.get("gpio").sections("gpio", maxChips) {
		c.Buses = append(c.Buses, l.chip(chip))
	}
	l.calculated(s.get("calculated"))
	l.rules(s)
	c.Serve = readServe(s.get("serve").section("serve"))
	c.Modem = readModem(s.get("modem").section("modem"))
	c.SMS = readSMS(s.get("sms").section("sms"), c.Modem)
	s.done()
}

func readZone(f field) *time.Location {
	name, ok := f.filled()
	if !ok || strings.EqualFold(name, "UTC") {
		return time.UTC
	}
	for _, spelling := range []string{name, capitalise(name)} {
		// "Local" would mean one zone to the gateway and another to the cloud.
		if zone, err := time.LoadLocation(spelling); err == nil && zone != time.Local {
			return zone
		}
	}
	f.reject("is not a time zone name such as Asia/Kolkata, Europe/London or UTC")
	return time.UTC
}

// capitalise turns "AMERICA/NEW YORK" into "America/New_York".
func capitalise(name string) string {
	letters := []rune(strings.ToLower(strings.ReplaceAll(name, " ", "_")))
	for i, r := range letters {
		if i == 0 || !unicode.IsLetter(letters[i-1]) {
			letters[i] = unicode.ToUpper(r)
		}
	}
	return string(letters)
}

func readCloud(s *section) *Cloud {
	if s == nil {
		return nil
	}
	defer s.done()
	c := &Cloud{
		URL:       readBrokerURL(s.need("url")),
		Password:  s.get("password").secret(s.Secrets.Cloud),
		SendEvery: s.get("send_every").duration(defaultSendEvery, 0, time.Hour),
	}
	if file := s.get("password_file"); file.set() && s.get("password").set() {
		file.fail("cannot be used together with password")
	} else if file.set() {
		c.PasswordFile, c.Password = file.secretFile()
	}
	ca := s.get("ca")
	if path, ok := ca.filled(); ok {
		c.CA = s.abs(path)
		if strings.HasPrefix(c.URL, "tcp:") {
			ca.fail("needs a url that starts with ssl://")
		} else if !s.Detached {
			if _, err := s.ReadFile(c.CA); err != nil {
				ca.warn("%q cannot be read", ca.node.Text)
			}
		}
	}
	return c
}

// readBrokerURL never quotes the value, which may hold a password.
// readBrokerURL takes one URL, or those of a cluster's nodes divided by commas.
func readBrokerURL(f field) string {
	text, ok := f.filled()
	if !ok {
		return ""
	}
	var urls []string
	for part := range strings.SplitSeq(text, ",") {
		u := brokerURL(f, strings.TrimSpace(part))
		if u == "" {
			return ""
		}
		urls = append(urls, u)
		if u[:3] != urls[0][:3] || len(urls) > maxBrokers {
			f.fail("may list up to %d brokers, either all ssl:// or all tcp://", maxBrokers)
			return ""
		}
	}
	return strings.Join(urls, ",")
}

func brokerURL(f field, text string) string {
	if strings.Contains(text, "@") {
		f.fail(`must not hold a user name or password; the user is the site id, and the password goes in "password"`)
		return ""
	}
	u, err := url.Parse(text)
	if err != nil {
		u = &url.URL{}
	}
	var scheme, port string
	switch u.Scheme {
	case "tcp", "mqtt":
		scheme, port = "tcp", "1883"
	case "ssl", "tls", "mqtts":
		scheme, port = "ssl", "8883"
	}
	address, ok := hostPort(u.Host, port)
	if scheme == "" || !ok || len(u.Path) > 1 || u.RawQuery != "" {
		f.fail("must be ssl://host:port, or tcp://host:port for no encryption")
		return ""
	}
	host := u.Hostname()
	if scheme == "tcp" && !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback() {
		f.warn("tcp:// sends the password and the readings unencrypted; use ssl:// unless the network is private")
	}
	return scheme + "://" + address
}

var hostName = regexp.MustCompile(`^[\w.-]+$`)

// hostPort checks host:port, adding the port if it is left out and has a default.
func hostPort(text, defaultPort string) (string, bool) {
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		host, port = strings.Trim(text, "[]"), defaultPort
	}
	n, err := strconv.ParseUint(port, 10, 16)
	ip, _, _ := strings.Cut(host, "%")
	ok := err == nil && n > 0 && (hostName.MatchString(host) || net.ParseIP(ip) != nil)
	return net.JoinHostPort(host, port), ok
}

var (
	countryCode = regexp.MustCompile(`^[A-Z]{2}$`)
	simPIN      = regexp.MustCompile(`^(\d{4,8})?$`)
)

// phone reads a phone number; it is empty if the key is absent or wrong.
func (f field) phone() string {
	text, ok := f.scalar()
	if !ok {
		return ""
	}
	number, ok := phone.Compact(figure.Plain(text))
	if !ok || len(strings.TrimPrefix(number, "+")) > maxPhoneDigits {
		f.reject("is not a phone number such as +447700900123")
		return ""
	}
	return number
}

func readModem(s *section) *Modem {
	if s == nil {
		return nil
	}
	defer s.done()
	country, pin := s.get("country"), s.get("pin")
	m := &Modem{
		Serial:  readSerial(s.need("serial")),
		Baud:    s.get("baud").whole(defaultModemBaud, minBaud, maxBaud),
		Country: strings.ToUpper(country.text("", maxLabel)),
		PIN:     pin.secret(s.Secrets.PIN),
		SMSC:    s.get("smsc").phone(),
	}
	if m.Country == "UK" {
		m.Country = "GB"
	}
	if m.Country != "" && !countryCode.MatchString(m.Country) {
		country.reject("is not a two-letter country code such as GB or IN")
	} else if m.Country != "" && !phone.KnownCountry(m.Country) {
		country.warn("%q is no country's code, so national numbers will not be recognised", m.Country)
	}
	if !simPIN.MatchString(string(m.PIN)) {
		pin.fail("must be 4 to 8 digits")
	}
	return m
}

func readSMS(s *section, modem *Modem) *SMS {
	if s == nil {
		return nil
	}
	defer s.done()
	if modem == nil {
		s.warn(s.node, `there is no "modem" to send texts with`)
	}
	password := s.get("password")
	sms := &SMS{
		Password:    password.secret(s.Secrets.SMS),
		MinPriority: readPriority(s.get("min_priority"), wire.Low),
		DailyLimit:  s.get("daily_limit").whole(defaultDailyLimit, 1, maxDailyLimit),
	}
	if strings.ContainsFunc(string(sms.Password), unicode.IsSpace) {
		password.fail("must be one word, since it is the first word of every command")
	}
	for _, f := range s.get("phonebook").list(maxPhonebook) {
		number := f.phone()
		if number == "" {
			continue
		}
		country := cmp.Or(modem, &Modem{}).Country
		if normal, err := phone.Normalize(number, country); err != nil {
			f.warn("%q cannot be dialled", f.node.Text)
		} else if doubt := phone.Doubt(normal, country); doubt != "" {
			f.warn("%q %s", f.node.Text, doubt)
		}
		f.claim("phone", number)
		sms.Phonebook = append(sms.Phonebook, number)
	}
	return sms
}
