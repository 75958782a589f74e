package wire

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const enrolmentPrefix = "fw1-"

// Enrolment is all that a new gateway needs to reach its cloud.
type Enrolment struct {
	Site, URL string
	Password  string // empty if an outside broker issues it
	CA        []byte // DER; empty for plain MQTT or a public authority
}

// Code packs e into one word that is safe to paste into a shell. It is as
// secret as the password.
func (e Enrolment) Code() string {
	var b []byte
	for _, field := range []string{e.Site, e.URL, e.Password, string(e.CA)} {
		b = reading.AppendBytes(b, field)
	}
	return enrolmentPrefix + base64.RawURLEncoding.EncodeToString(binary.BigEndian.AppendUint32(b, crc32.ChecksumIEEE(b)))
}

// ParseEnrolment reads a Code, which an email may have broken into lines.
func ParseEnrolment(code string) (Enrolment, error) {
	text, ok := strings.CutPrefix(strings.Join(strings.Fields(code), ""), enrolmentPrefix)
	if !ok {
		return Enrolment{}, errors.New("an enrolment code starts with " + enrolmentPrefix)
	}
	damaged := errors.New("the enrolment code is cut short or mistyped: copy it again, whole")
	b, err := base64.RawURLEncoding.DecodeString(text)
	n := len(b) - crc32.Size
	if err != nil || n < 0 || binary.BigEndian.Uint32(b[n:]) != crc32.ChecksumIEEE(b[:n]) {
		return Enrolment{}, damaged
	}
	r := reading.NewReader(b[:n])
	e := Enrolment{Site: string(r.Bytes()), URL: string(r.Bytes()), Password: string(r.Bytes()), CA: bytes.Clone(r.Bytes())}
	if r.Err() != nil || !ValidSiteID(e.Site) {
		return Enrolment{}, damaged
	}
	return e, nil
}
