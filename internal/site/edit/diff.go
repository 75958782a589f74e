package edit

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff/lcs"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const contextLines = 3

// Diff lists the lines that differ, with a few around them. Each starts with
// "-", "+" or a space, or with "@" to give the file and line of what follows.
// Past limit lines it ends by saying how many more there are.
func Diff(before, after wire.Config, limit int) []string {
	lines := hunks("site.yaml", site.HideCommentedSecrets(before.Text), site.HideCommentedSecrets(after.Text))
	names := slices.AppendSeq(slices.Collect(maps.Keys(before.Files)), maps.Keys(after.Files))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		lines = append(lines, hunks(name, before.Files[name], after.Files[name])...)
	}
	if len(lines) > limit {
		return append(lines[:limit:limit], fmt.Sprintf("@and %d more lines", len(lines)-limit))
	}
	return lines
}

func hunks(file, before, after string) []string {
	all, shown := align(splitLines(before), splitLines(after)), []string{}
	changed := func(line string) bool { return line[0] != ' ' }
	number, open := 1, false
	for i, line := range all {
		near := slices.ContainsFunc(all[max(i-contextLines, 0):min(i+contextLines+1, len(all))], changed)
		if near && !open {
			shown = append(shown, fmt.Sprintf("@%s, line %d", file, number))
		}
		open = near
		if near {
			shown = append(shown, line)
		}
		if line[0] != '-' {
			number++
		}
	}
	return shown
}

func splitLines(text string) []string {
	if text == "" {
		return nil
	}
	return strings.Split(strings.TrimSuffix(text, "\n"), "\n")
}

// align marks every line of a and b. The library bounds its search, so texts
// that differ in over a hundred lines may show more lines as replaced than were.
func align(a, b []string) (lines []string) {
	mark := func(sign string, run []string) {
		for _, line := range run {
			lines = append(lines, sign+line)
		}
	}
	done := 0
	for _, d := range lcs.DiffLines(a, b) {
		mark(" ", a[done:d.Start])
		mark("-", a[d.Start:d.End])
		mark("+", b[d.ReplStart:d.ReplEnd])
		done = d.End
	}
	mark(" ", a[done:])
	return lines
}
