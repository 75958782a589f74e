package table

import (
	"errors"
	"fmt"
	"strings"
)

// Problem is something to tell the user about a file or one of its rows.
type Problem struct {
	Sheet string `json:"sheet,omitempty"`
	Row   int    `json:"row,omitempty"` // 0 if no one row is meant
	Cause string `json:"cause"`
}

func (p Problem) Error() string {
	if p.Row > 0 {
		return fmt.Sprintf("row %d: %s", p.Row, p.detail())
	}
	return p.detail()
}

// In words the problem as "file:row: cause".
func (p Problem) In(file string) string {
	if p.Row > 0 {
		return fmt.Sprintf("%s:%d: %s", file, p.Row, p.detail())
	}
	return file + ": " + p.detail()
}

func (p Problem) detail() string {
	if p.Sheet != "" {
		return fmt.Sprintf("sheet %q: %s", p.Sheet, p.Cause)
	}
	return p.Cause
}

// maxListed is how many problems one error spells out.
const maxListed = 100

// Refusal joins problems into one error, a line each; nil if there are none.
func Refusal(file string, problems []Problem) error {
	if len(problems) == 0 {
		return nil
	}
	var lines []string
	for _, p := range problems[:min(len(problems), maxListed)] {
		lines = append(lines, p.In(file))
	}
	if more := len(problems) - maxListed; more > 0 {
		lines = append(lines, fmt.Sprintf("%s: and %d more", file, more))
	}
	return errors.New(strings.Join(lines, "\n"))
}

// Locate puts the file's name before an error.
func Locate(file string, err error) error {
	if p, ok := errors.AsType[Problem](err); ok {
		return errors.New(p.In(file))
	}
	return fmt.Errorf("%s: %w", file, err)
}

// Quote quotes a user's text for a message, cutting it short if it is long.
func Quote(text string) string {
	if runes := []rune(text[:min(len(text), 400)]); len(runes) > 80 {
		text = string(runes[:77]) + "..."
	}
	return fmt.Sprintf("%q", text)
}
