package broker

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestANATSClusterIsToldWhomToAdmitAndToWhat(t *testing.T) {
	var log strings.Builder
	n := &NATS{issuer: must(issuerKey([]byte("secret"))), refusals: refusals{log: slog.New(slog.NewTextHandler(&log, nil))}}
	n.password = func(site, password string) (bool, error) {
		if site == "unread" {
			return true, errors.New("the database is down")
		}
		return password == "right", nil
	}
	for login, refusal := range map[[3]string]string{ // user, password, client id
		{"se2", "right", "se2"}:           "",
		{"se2", "wrong", "se2"}:           "wrong password",
		{"se2", "wrong", "other"}:         "wrong password",
		{"se2", "right", "other"}:         "client id",
		{"se2", "right", ""}:              "client id",
		{"*", "right", "*"}:               "not a site id",
		{"hunter2!", "right", "hunter2!"}: "not a site id",
		{"unread", "right", "unread"}:     "database is down",
	} {
		question := jwt.NewAuthorizationRequestClaims(must(Issuer([]byte("secret"))))
		question.UserNkey = must(must(nkeys.CreateUser()).PublicKey())
		question.ConnectOptions.Username, question.ConnectOptions.Password, question.ClientInformation.MQTT = login[0], login[1], login[2]
		answer := must(jwt.DecodeAuthorizationResponseClaims(must(n.verdict(must(question.Encode(must(nkeys.CreateServer())))))))
		if answer.Issuer != question.Subject || !strings.Contains(answer.Error, refusal) || (answer.Jwt == "") != (refusal != "") {
			t.Errorf("%q: %+v", login, answer)
		} else if refusal == "" {
			user := must(jwt.DecodeUserClaims(answer.Jwt))
			if got := fmt.Sprint(user.Pub.Allow, user.Sub.Allow, user.AllowedConnectionTypes); got != "[forewarn.se2.up forewarn.se2.status] [forewarn.se2.down] [MQTT]" {
				t.Errorf("its rights are %s", got)
			}
		}
	}
	// Each site's reason is logged once, and a user name that may be a password never.
	if got := log.String(); strings.Count(got, "\n") != 4 || strings.Contains(got, "hunter2") {
		t.Errorf("the log is\n%s", got)
	}
}

func TestOnlyASitesUpAndStatusTopicsAreHeard(t *testing.T) {
	var heard []string
	handle := Handler(func(site string, status bool, _ []byte) { heard = append(heard, fmt.Sprint(site, " ", status)) })
	for _, topic := range []string{"forewarn/a/up", "forewarn/b/down", "forewarn/c/status", "forewarn/d/up/more", "forewarn/up", ""} {
		handle.route(topic, "/", nil)
	}
	if !slices.Equal(heard, []string{"a false", "c true"}) {
		t.Errorf("heard %q", heard)
	}
}
