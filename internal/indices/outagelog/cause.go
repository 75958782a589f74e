package outagelog

import (
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// causeColumn is the position of the column of root causes, or -1. It is not
// among the wanted columns, since no figure depends on it and so a stray
// separator in its free text must not spoil a row.
func causeColumn(t *table.Table) int {
	for name := range strings.FieldsSeq("rootcause cause outagecause causeofoutage faultcause causeoffault reason reasonforoutage ursache") {
		if i := slices.IndexFunc(t.Header.Cells, func(c table.Cell) bool { return table.Fold(c.Text) == name }); i >= 0 {
			return i
		}
	}
	return -1
}

func causeIn(r table.Row, column int) string {
	if column < 0 || column >= len(r.Cells) || table.Blank(r.Cells[column].Text) {
		return ""
	}
	return r.Cells[column].Text
}
