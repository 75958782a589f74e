package site

import (
	"strings"
	"testing"
)

func TestACommentedOutSecretIsHidden(t *testing.T) {
	for line, want := range map[string]string{
		"# password: hunter2":                               "# password: *",
		"  #password:correct horse # the old one\r":         "  #password:* # the old one\r",
		`# cloud: {url: "tcp://a", password: "a\"b}"}`:      `# cloud: {url: "tcp://a", password: *}`,
		"# sms: {password: 4711, phonebook: []}":            "# sms: {password: *, phonebook: []}",
		"name: a # Old Password was: 'it''s', PIN = 1234":   "name: a # Old Password was: *",
		"# modem: {pin: \"0000\"} FOREWARN_PASSWORD=abc":    "# modem: {pin: *} FOREWARN_PASSWORD=*",
		"# url: ssl://se2:hush@example.org:8883":            "# url: ssl://se2:*@example.org:8883",
		`# password: "${FOREWARN_PASSWORD}"`:                "",
		"# password: ${FOREWARN_PASSWORD}":                  "",
		"# pin: 17, and the password comes from the office": "",
		`name: "see # password: in the safe"`:               "",
	} {
		if want == "" {
			want = line
		}
		want = "site: a\n" + strings.ReplaceAll(want, "*", Redacted) + "\n"
		got, err := Redact([]byte("site: a\n" + line + "\n"))
		if err != nil || strings.ReplaceAll(string(got), "\r", "") != strings.ReplaceAll(want, "\r", "") || HideCommentedSecrets(want) != want {
			t.Errorf("%s\nbecame %q: %v", line, got, err)
		}
	}
}
