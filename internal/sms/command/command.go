// Package command reads the commands that people send by text.
package command

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/forewarn-ews/forewarn/internal/sms/phone"
)

// Help lists the commands. It fits one message.
const Help = "PASSWORD then: status; ack ALARM; get POINT; set OUTPUT on/off; setdt YY/MM/DD, hh:mm:ss; " +
	"setpb, NUM, NUM; setport N, 1, 1, RAISED, RESTORED; setpw NEW"

// Bounds on arguments.
const (
	maxNumbers               = 100
	minNumber                = 7 // digits
	minPassword, maxPassword = 4, 64
)

// Command is a checked command. Only the fields of its verb are set.
type Command struct {
	Verb string // in lower case; setconf is given as setport

	Name     string    // ack, get, set
	On       bool      // set
	Time     time.Time // setdt
	Numbers  []string  // setpb: normalised, each once
	Port     Port      // setport
	Password string    // setpw
}

// Port is what setport asks for. An empty text keeps the port's present one.
type Port struct {
	Number              int
	Enabled, ActiveHigh bool
	Raised, Restored    string
}

// Parse reads a command without its password, as Unlock gives it. Verb is set
// even with an error, unless it is unknown. No error quotes an unknown verb or
// the argument of setpw, since either may be a password.
func Parse(text string, zone *time.Location, country string) (c Command, err error) {
	end := strings.IndexFunc(text+" ", func(r rune) bool { return !unicode.IsLetter(r) })
	c.Verb = strings.ToLower(text[:end])
	rest := text[end:]
	args := strings.TrimLeft(rest, " ,:")
	switch c.Verb {
	case "status", "help":
	case "ack":
		c.Name = name(args)
	case "get":
		c.Name = strings.ReplaceAll(name(args), ". ", ".")
		if c.Name == "" { // keyboards add a space after a dot
			err = errors.New("use: get POINT")
		}
	case "set":
		c.Name, c.On, err = output(args)
	case "setdt":
		c.Time, err = dateTime(args, zone)
	case "setpb":
		c.Numbers, err = numbers(args, country)
	case "setport", "setconf":
		c.Verb = "setport"
		c.Port, err = port(args)
	case "setpw":
		c.Password, err = newPassword(rest)
	default:
		return Command{}, errors.New("unknown command; send help for the list")
	}
	if strings.ContainsRune(text, utf8.RuneError) {
		err = errors.New("some characters could not be read; set the phone to send Unicode")
	}
	return c, err
}

// name drops the full stop that a keyboard adds, and quotes.
func name(s string) string { return strings.Trim(s, ` .,!"'“”‘’`) }

func output(args string) (string, bool, error) {
	args = name(args)
	cut := strings.LastIndexAny(args, " ,=")
	output, state := name(strings.TrimRight(args[:cut+1], " ,=")), strings.ToLower(args[cut+1:])
	if output == "" || state != "on" && state != "off" {
		return "", false, errors.New("use: set OUTPUT on, or set OUTPUT off")
	}
	return output, state == "on", nil
}

var dateTimeForm = regexp.MustCompile(`^(?:20)?(\d\d) ?[/.-] ?(\d\d?) ?[/.-] ?(\d\d?)[ ,]+(\d\d?) ?[:.] ?(\d\d)(?: ?[:.] ?(\d\d))?$`)

func dateTime(args string, zone *time.Location) (time.Time, error) {
	f := dateTimeForm.FindStringSubmatch(name(plainDigits(args)))
	if f == nil {
		return time.Time{}, errors.New("use: setdt YY/MM/DD, hh:mm:ss")
	}
	var n [6]int
	for i := range n {
		n[i], _ = strconv.Atoi(f[i+1]) // absent seconds are 0
	}
	t := time.Date(2000+n[0], time.Month(n[1]), n[2], n[3], n[4], n[5], 0, zone)
	if n != [6]int{t.Year() - 2000, int(t.Month()), t.Day(), t.Hour(), t.Minute(), t.Second()} {
		return time.Time{}, errors.New("no such date or time; use: setdt YY/MM/DD, hh:mm:ss")
	}
	return t, nil
}

// numbers refuses an empty list, which would silence every alarm and let any sender in.
func numbers(args, country string) (list []string, err error) {
	seen := map[string]bool{}
	for typed := range strings.FieldsFuncSeq(plainDigits(args), func(r rune) bool { return r == ',' || r == ';' }) {
		typed = name(typed)
		if typed == "" {
			continue
		}
		number, err := phone.Normalize(typed, country)
		if err != nil {
			return nil, fmt.Errorf("%w; put commas between numbers", err)
		}
		if len(strings.TrimPrefix(number, "+")) < minNumber || phone.KnownCountry(country) && number[0] != '+' {
			return nil, fmt.Errorf("%q is too short for a phone number", typed)
		}
		if !seen[number] {
			list, seen[number] = append(list, number), true
		}
	}
	if len(list) == 0 || len(list) > maxNumbers {
		return nil, fmt.Errorf("use: setpb, NUMBER, NUMBER (1 to %d numbers)", maxNumbers)
	}
	return list, nil
}

func port(args string) (p Port, err error) {
	const usage = "use: setport PORT, ENABLED, LEVEL, RAISED TEXT, RESTORED TEXT"
	f := strings.Split(args, ",")
	if len(f) == 6 && strings.TrimSpace(f[5]) == "" {
		f = f[:5]
	}
	if len(f) > 5 {
		return p, errors.New("a text cannot hold a comma; " + usage)
	}
	if len(f) != 3 && len(f) != 5 {
		return p, errors.New(usage)
	}
	var n [3]uint64
	for i := range n {
		n[i], err = strconv.ParseUint(name(plainDigits(f[i])), 10, 16)
		if err != nil || i > 0 && n[i] > 1 {
			return p, errors.New([]string{"PORT must be a number", "ENABLED must be 0 or 1", "LEVEL must be 0 or 1"}[i] + "; " + usage)
		}
	}
	p = Port{Number: int(n[0]), Enabled: n[1] == 1, ActiveHigh: n[2] == 1}
	if len(f) == 5 {
		p.Raised, p.Restored = strings.TrimSpace(f[3]), strings.TrimSpace(f[4])
	}
	return p, nil
}

func newPassword(rest string) (string, error) {
	password := strings.TrimLeft(rest, " ,")
	if n := utf8.RuneCountInString(password); n < minPassword || n > maxPassword || password == rest || strings.Contains(password, " ") {
		return "", fmt.Errorf("use: setpw NEW, one word of %d to %d characters", minPassword, maxPassword)
	}
	return password, nil
}
