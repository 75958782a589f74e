package table

import (
	"fmt"
	"slices"
	"strings"
)

// filter fills each table's Rows with those that pass Options.Where.
func (f *finder) filter(tables []*Table) error {
	wanted := map[string][]string{}
	for _, clause := range f.Where {
		column, value, ok := strings.Cut(clause, "=")
		column = trim(column)
		if !ok {
			return Problem{Cause: fmt.Sprintf("--where: %s is not COLUMN=VALUE", Quote(clause))}
		}
		if !slices.ContainsFunc(tables, func(t *Table) bool { return t.Header.Find(column) >= 0 }) {
			return Problem{Cause: fmt.Sprintf("--where: there is no column %s", Quote(column))}
		}
		wanted[column] = append(wanted[column], trim(value))
	}
	kept, all := 0, 0
	for _, t := range tables {
		t.Rows = t.All
		for column, values := range wanted {
			i := t.Header.Find(column)
			t.Rows = slices.DeleteFunc(slices.Clone(t.Rows), func(r Row) bool {
				return i < 0 || !slices.ContainsFunc(values, func(v string) bool { return strings.EqualFold(v, r.At(i).Text) })
			})
		}
		kept, all = kept+len(t.Rows), all+len(t.All)
	}
	if len(wanted) > 0 && kept == 0 {
		return Problem{Cause: "--where: no row has " + strings.Join(f.Where, ", ")}
	}
	if kept < all {
		f.notes = append(f.notes, Problem{Cause: fmt.Sprintf("--where kept %d of %d rows", kept, all)})
	}
	return nil
}
