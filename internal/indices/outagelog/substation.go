package outagelog

import "github.com/forewarn-ews/forewarn/internal/format/table"

// tellApart finds the names that several substations use, and gives a row
// without a substation that of its asset's other rows.
func (l *Log) tellApart() {
	first := map[string]string{}
	l.shared = map[string]bool{}
	for _, e := range l.Entries {
		if first[e.Asset] == "" {
			first[e.Asset] = e.Substation
		} else if e.Substation != "" && e.Substation != first[e.Asset] {
			l.shared[e.Asset] = true
		}
	}
	for i, e := range l.Entries {
		if !l.shared[e.Asset] {
			l.Entries[i].Substation = first[e.Asset]
		}
	}
	l.Refuse(func(e Entry) string {
		if l.shared[e.Asset] && e.Substation == "" {
			return "several substations have a " + table.Quote(e.Asset) + ", and this row names none"
		}
		return ""
	})
}

// Name is an entry's asset, written SUBSTATION/ASSET if others have that name too.
func (l *Log) Name(e Entry) string {
	if l.shared[e.Asset] {
		return e.Substation + "/" + e.Asset
	}
	return e.Asset
}
