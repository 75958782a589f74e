package site

import (
	"regexp"
	"strings"
)

// commentedSecret finds a key that names a secret, and its value: quoted, or up
// to the end of the line or of a flow mapping's entry. A PIN has four digits or
// more, which a connector's pin has not. The last form is a password in a URL.
var commentedSecret = regexp.MustCompile(`(?i)(?:(?:password|passwd|passphrase|\bpwd?)s?["']?(?: \w+)? *[:=] *("(?:[^"\\]|\\.)*"|'(?:[^']|'')*'|\$\{\w+\}\S*|\S.*?)(?:\s*\}|, *\w+ *:|\s+#|\s*$)` +
	`|(?:\b|_)pin["']? *[:=] *(["']?\d{4,8}["']?)|://[^/\s:@]*:([^/\s]+)@)`)

// HideCommentedSecrets puts Redacted in place of the passwords and PINs in a
// site file's comments, such as an old one that was commented out.
func HideCommentedSecrets(text string) string {
	lines := strings.SplitAfter(text, "\n")
	for i, line := range lines {
		start := commentStart(line)
		if start < 0 {
			continue
		}
		for at := start; ; {
			m := commentedSecret.FindStringSubmatchIndex(line[at:])
			if m == nil {
				break
			}
			from, to := at+max(m[2], m[4], m[6]), at+max(m[3], m[5], m[7])
			if value := strings.Trim(line[from:to], `"'`); value != "" && value != Redacted && !onlyVariable.MatchString(value) {
				line, to = line[:from]+Redacted+line[to:], from+len(Redacted)
			}
			at = to
		}
		lines[i] = line
	}
	return strings.Join(lines, "")
}

// commentStart is the place of the # that opens a line's comment, or -1.
func commentStart(line string) int {
	var quote byte
	for i := 0; i < len(line); i++ {
		c, opens := line[i], i == 0 || strings.IndexByte(" \t[{,", line[i-1]) >= 0
		switch {
		case quote == '"' && c == '\\', quote == '\'' && strings.HasPrefix(line[i:], "''"):
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case opens && (c == '"' || c == '\'') && strings.IndexByte(line[i+1:], c) >= 0:
			quote = c
		case c == '#' && (i == 0 || line[i-1] == ' ' || line[i-1] == '\t'):
			return i
		}
	}
	return -1
}
