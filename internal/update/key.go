package update

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"strings"
)

const keyPrefix = "ed25519-"

// Key is the public half of a signing key.
type Key [ed25519.PublicKeySize]byte

// ParseKey reads what String gives. Its error never quotes the text, which
// may be a private key pasted by mistake.
func ParseKey(text string) (Key, error) {
	digits, prefixed := strings.CutPrefix(strings.ToLower(strings.TrimSpace(text)), keyPrefix)
	raw, err := hex.DecodeString(digits)
	if !prefixed || err != nil || len(raw) != len(Key{}) {
		return Key{}, errors.New("a public key is " + keyPrefix + " and 64 hexadecimal digits, as in the .pub file")
	}
	return Key(raw), nil
}

func (k Key) String() string { return keyPrefix + hex.EncodeToString(k[:]) }

// short is enough of a key to tell it from others in a message.
func (k Key) short() string { return k.String()[:len(keyPrefix)+8] + "…" }

// PublicKey gives the half of a signing key that goes in site files.
func PublicKey(private ed25519.PrivateKey) Key { return Key(private[ed25519.SeedSize:]) }

// NewKey makes a signing key. The private half is PKCS #8 in PEM.
func NewKey() (private []byte, public Key, err error) {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, Key{}, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), PublicKey(key), err
}

// ParsePrivateKey reads what NewKey, or `openssl genpkey -algorithm ed25519`, wrote.
func ParsePrivateKey(text []byte) (ed25519.PrivateKey, error) {
	if _, err := ParseKey(string(text)); err == nil {
		return nil, errors.New("this is the public key; signing needs the private one")
	}
	if block, _ := pem.Decode(text); block != nil {
		parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes) // nil on any error
		if key, ok := parsed.(ed25519.PrivateKey); ok {
			return key, nil
		}
	}
	return nil, errors.New("this is not an unencrypted Ed25519 private key in PEM form")
}
