package influx

import (
	"math"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// InfluxDB counts nanoseconds in 64 bits, which is the years 1678 to 2262.
const (
	perMilli  = 1_000_000
	maxMillis = math.MaxInt64/perMilli - 1
)

// tagValue is a name as InfluxDB holds it. Versions of line protocol disagree
// on backslashes and none can carry a newline, so those are percent-encoded,
// as is a percent sign that would read as such a code. No two names meet.
func tagValue(name string) string {
	const hex = "0123456789ABCDEF"
	var b strings.Builder
	for i, c := range []byte(name) {
		if c == '\\' || c < ' ' || c == '%' && i+2 < len(name) && strings.Trim(name[i+1:i+3], hex) == "" {
			b.Write([]byte{'%', hex[c>>4], hex[c&15]})
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}

// lines is line protocol, a line to each element. The client's own encoder is
// not used: it lets a name that ends in a backslash swallow the next comma.
type lines struct {
	text    []string
	parcels []*store.Parcel // of each line
	buf     []byte
}

// appendTag leaves out an empty tag, which line protocol cannot hold.
func appendTag(b []byte, key, name string) []byte {
	if name == "" {
		return b
	}
	b = append(append(append(b, ','), key...), '=')
	for _, c := range []byte(tagValue(name)) {
		if c == ',' || c == '=' || c == ' ' {
			b = append(b, '\\')
		}
		b = append(b, c)
	}
	return b
}

// appendText writes a string field. A line break becomes a space, since some
// servers would take what follows it for a line of its own.
func appendText(b []byte, key, text string) []byte {
	b = append(append(b, key...), `="`...)
	for _, c := range []byte(text) {
		switch c {
		case '"', '\\':
			b = append(b, '\\', c)
		case '\n', '\r':
			b = append(b, ' ')
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}

// end finishes a line. Rank, in nanoseconds, keeps apart what shares a millisecond.
func (l *lines) end(b []byte, p *store.Parcel, t, rank int64) {
	l.buf = b
	if t < -maxMillis || t > maxMillis {
		p.Reason = "InfluxDB cannot hold a time outside the years 1678 to 2262"
		return
	}
	l.buf = strconv.AppendInt(append(b, ' '), t*perMilli+rank, 10)
	l.text, l.parcels = append(l.text, string(l.buf)), append(l.parcels, p)
}

func (l *lines) run(p *store.Parcel, run store.Run) {
	l.buf = append(appendTag(appendTag(append(l.buf[:0], "readings"...), "point", run.Point), "site", p.Site), ' ')
	key := len(l.buf)
	for i, v := range run.Values {
		if v.OK() {
			v = reading.Of(v.V) // one NaN would fail the whole write
		}
		if v.OK() { // always a float, however round: a field has one type
			l.end(strconv.AppendFloat(append(l.buf[:key], "value="...), v.V, 'g', -1, 64), p, run.Times[i], 0)
		} else {
			l.end(append(strconv.AppendInt(append(l.buf[:key], "quality="...), int64(v.Quality), 10), 'i'), p, run.Times[i], 0)
		}
	}
}

func (l *lines) fact(p *store.Parcel) {
	f, b := p.Fact, append(l.buf[:0], "states"...)
	b = append(appendTag(appendTag(b, "asset", f.Asset), "site", p.Site), ' ')
	if f.State != "" {
		b = append(strconv.AppendInt(append(b, "code="...), int64(f.State.Code()), 10), "i,"...)
		b = append(appendText(b, "state", string(f.State)), ',')
	}
	if f.Started != nil {
		b = append(strconv.AppendBool(append(b, "started="...), *f.Started), ',')
	}
	l.end(b[:len(b)-1], p, f.T, p.Rank)
}

func (l *lines) event(p *store.Parcel) {
	e, b := p.Event, append(l.buf[:0], "events"...)
	b = appendTag(appendTag(b, "site", p.Site), "type", e.Type)
	b = strconv.AppendBool(append(b, " doubtful="...), e.Doubtful)
	b = appendText(appendText(appendText(b, ",name", e.Name), ",priority", string(e.Priority)), ",text", e.Text)
	l.end(b, p, e.T, p.Rank)
}

func linesOf(parcels []*store.Parcel) *lines {
	l := &lines{}
	for _, p := range parcels {
		for _, run := range p.Runs {
			l.run(p, run)
		}
		if p.Fact != nil {
			l.fact(p)
		}
		if p.Event != nil {
			l.event(p)
		}
	}
	return l
}
