// Package spelling suggests what a mistyped word was meant to be.
package spelling

import "strings"

// Nearest is the candidate that word is most likely a slip for, or "".
func Nearest(word string, candidates []string) string {
	best, limit := "", min(2, max(1, len(word)/3))+1
	for _, c := range candidates {
		if max(len(c)-len(word), len(word)-len(c)) >= limit {
			continue
		}
		if d := distance(strings.ToLower(word), strings.ToLower(c)); d < limit {
			best, limit = c, d
		}
	}
	return best
}

// distance counts the bytes to add, drop, change or swap to turn a into b.
func distance(a, b string) int {
	older, above, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, above, row = above, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := above[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, above[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
