package edit

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	contextLines = 3
	// maxCells bounds the search for the shortest difference. Past it, all the
	// lines from the first change to the last count as replaced.
	maxCells = 4 << 20
)

// Diff lists the lines that differ, with a few around them. Each starts with
// "-", "+" or a space, or with "@" to give the file and line of what follows.
// Past limit lines it ends by saying how many more there are.
func Diff(before, after wire.Config, limit int) []string {
	lines := hunks("site.yaml", before.Text, after.Text)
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

// align marks every line of a and b, keeping their longest common subsequence.
func align(a, b []string) (lines []string) {
	mark := func(sign string, run []string) {
		for _, line := range run {
			lines = append(lines, sign+line)
		}
	}
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		mark(" ", a[:1])
		a, b = a[1:], b[1:]
	}
	tail := 0
	for tail < min(len(a), len(b)) && a[len(a)-1-tail] == b[len(b)-1-tail] {
		tail++
	}
	n, m, i, j := len(a)-tail, len(b)-tail, 0, 0
	if n*m <= maxCells {
		common := commonLengths(a[:n], b[:m])
		for i < n && j < m {
			switch {
			case a[i] == b[j]:
				mark(" ", a[i:i+1])
				i, j = i+1, j+1
			case common[i+1][j] >= common[i][j+1]:
				mark("-", a[i:i+1])
				i++
			default:
				mark("+", b[j:j+1])
				j++
			}
		}
	}
	mark("-", a[i:n])
	mark("+", b[j:m])
	mark(" ", a[n:])
	return lines
}

// commonLengths gives, at [i][j], how many lines a[i:] and b[j:] have in common.
func commonLengths(a, b []string) [][]int32 {
	common := make([][]int32, len(a)+1)
	common[len(a)] = make([]int32, len(b)+1)
	for i := len(a) - 1; i >= 0; i-- {
		common[i] = make([]int32, len(b)+1)
		for j := len(b) - 1; j >= 0; j-- {
			common[i][j] = max(common[i+1][j], common[i][j+1])
			if a[i] == b[j] {
				common[i][j] = common[i+1][j+1] + 1
			}
		}
	}
	return common
}
