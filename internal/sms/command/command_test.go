package command

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/sms/pdu"
)

var (
	zone    = time.FixedZone("IST", 19800)
	june    = Command{Verb: "setdt", Time: time.Date(2011, 6, 1, 16, 2, 0, 0, zone)}
	twoNums = Command{Verb: "setpb", Numbers: []string{"+447700900123", "+447700900456"}}
	port2   = Command{Verb: "setport", Port: Port{2, true, true, "TEXT RAISED", "Text restored"}}
)

var typed = map[string]Command{
	"secret setdt 11/06/01, 16:02:00":                       june,
	"Secret SetDT 2011-6-1 16:02.\n":                        june,
	"secret setdt ११/०६/०१ ,१६:०२:००":                       june,
	"secret setpb, 07700900123, 07700900456":                twoNums,
	"secret SETPB 07700 900123،+447700900456,07700900123,":  twoNums,
	"secret setport 02, 1, 1, TEXT RAISED, Text restored":   port2,
	"secret setconf,2 ,1,1，TEXT  RAISED ,Text restored\r\n": port2,
	"secret setport 3,0,0":                                  {Verb: "setport", Port: Port{Number: 3}},
	"\ufeff secret\u00a0Status. ":                           {Verb: "status"},
	"secret,\nhelp?":                                        {Verb: "help"},
	"secret ack":                                            {Verb: "ack"},
	"secret ack “undervoltage”":                             {Verb: "ack", Name: "undervoltage"},
	"secret get drive. Frequency.":                          {Verb: "get", Name: "drive.Frequency"},
	"secret set pump ON.":                                   {Verb: "set", Name: "pump", On: true},
	"secret set pump, off":                                  {Verb: "set", Name: "pump"},
	"secret setpw N3w.pass!":                                {Verb: "setpw", Password: "N3w.pass!"},
}

func TestCommandsAsTyped(t *testing.T) {
	for message, want := range typed {
		text, ok := Unlock(message, "secret")
		if got, err := Parse(text, zone, "GB"); !ok || err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: %+v, %v, %v", message, got, ok, err)
		}
	}
}

func TestMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"": "unknown", "setpwhunter2": "unknown", "setpw1234": "use: setpw", "setpw abc": "use: setpw", "setpw two words": "one word",
		"get": "use: get", "set on": "use: set", "set pump maybe": "use: set",
		"setdt 11/02/30, 16:02:00": "no such date", "setdt 11/06/01, 24:00:00": "no such date", "setdt 01/06/2011, 16:02:00": "use: setdt",
		"setpb": "use: setpb", "setpb, 07700900": "too short", "setpb 07700900123 07700900456": "commas", "setpb, Bob": "not a phone number",
		"setport 2, 1, 1, a": "use: setport", "setport 2,1,1,a,b,c": "comma", "setport x,1,1": "PORT must", "setport 2,1,2": "LEVEL must",
		"setport 2,1,1,\uFFFD,b": "could not be read",
	} {
		if _, err := Parse(text, zone, "GB"); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter") {
			t.Errorf("%q: %v, want %q", text, err, want)
		}
	}
}

func TestWrongPasswords(t *testing.T) {
	for _, c := range [][2]string{
		{"secre status", "secret"}, {"secrets status", "secret"}, {"SECRET status", "secret"}, {"secret status", "Secret"},
		{"secretstatus", "secret"}, {"status", "secret"}, {"", ""}, {". status", ""}, {"\uFFFD status", ""},
	} {
		if _, ok := Unlock(c[0], c[1]); ok {
			t.Errorf("%q opens %q", c[0], c[1])
		}
	}
}

func TestMask(t *testing.T) {
	if got := Mask(`0123 no point "0123" at 07700900123`, "0123"); got != `*** no point "***" at 07700900123` {
		t.Error(got)
	}
}

func TestHelpFitsOneMessage(t *testing.T) {
	if n := pdu.Count(Help); n != 1 {
		t.Errorf("%d messages", n)
	}
}

func FuzzCommand(f *testing.F) {
	for message := range typed {
		f.Add(message, "secret")
	}
	f.Fuzz(func(t *testing.T, message, password string) {
		Mask(message, password)
		text, ok := Unlock(message, password)
		if !ok {
			text = tidy(message)
		}
		c, err := Parse(text, zone, "GB")
		if strings.ContainsAny(text, "\r\n\x1a\x1b") || err == nil && c.Verb == "" {
			t.Fatalf("%q gives %+v", text, c)
		}
		if _, opens := Unlock(c.Password+" status", c.Password); c.Password != "" && !opens {
			t.Fatalf("the new password %q cannot be used", c.Password)
		}
	})
}
