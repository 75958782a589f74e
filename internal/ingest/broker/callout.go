package broker

import (
	"crypto/sha256"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"
)

const (
	// account is the NATS account of the cloud and the sites.
	account = "FOREWARN"
	// doorkeepers is how many connections one process judges at once.
	doorkeepers = 4
)

func issuerKey(secret []byte) (nkeys.KeyPair, error) {
	seed := sha256.Sum256(append([]byte("NATS issuer\x00"), secret...))
	return nkeys.FromRawSeed(nkeys.PrefixByteAccount, seed[:])
}

// Issuer is the public key by which a NATS cluster knows the cloud's word on a
// connection. secret is the same in every cloud process.
func Issuer(secret []byte) (string, error) {
	key, err := issuerKey(secret)
	if err != nil {
		return "", err
	}
	return key.PublicKey()
}

// answerCallout judges a connection for NATS, which calls this an auth callout.
// Without an answer the connection is refused.
func (n *NATS) answerCallout(m *nats.Msg) {
	answer, err := n.verdict(string(m.Data))
	if err == nil {
		err = m.Respond([]byte(answer))
	}
	if err != nil {
		n.refusals.note("", "cannot answer the NATS cluster: "+err.Error())
	}
}

func (n *NATS) verdict(question string) (string, error) {
	request, err := jwt.DecodeAuthorizationRequestClaims(question)
	if err != nil {
		return "", err
	}
	answer := jwt.NewAuthorizationResponseClaims(request.UserNkey)
	answer.Audience = request.Server.ID
	site := request.ConnectOptions.Username
	answer.Error = judge(n.password, site, request.ConnectOptions.Password, request.ClientInformation.MQTT == site)
	if answer.Error != "" {
		n.refusals.note(site, answer.Error)
		return answer.Encode(n.issuer)
	}
	user := jwt.NewUserClaims(request.UserNkey)
	user.Name, user.Audience = site, account
	user.Pub.Allow, user.Sub.Allow = rights(site)
	user.AllowedConnectionTypes = jwt.StringList{jwt.ConnectionTypeMqtt}
	answer.Jwt, err = user.Encode(n.issuer)
	if err != nil {
		return "", err
	}
	return answer.Encode(n.issuer)
}
