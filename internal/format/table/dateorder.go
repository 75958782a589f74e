package table

import (
	"cmp"
	"fmt"
	"regexp"
)

// DateOrder decides between day-first and month-first for a whole file. One date
// that can be read only one way settles it. Its zero value has seen nothing.
type DateOrder struct {
	dmy, mdy Problem // the first date that can be read only so
	open     Problem // the first that reads both ways
	labelled string
	native   bool // some cells are Excel's own dates
}

var dateFormat = regexp.MustCompile(`(?i)\b(?:(dd?)[-/. ]mm?|(mm?)[-/. ]dd?)[-/. ]yy`)

// SeeLabel takes a heading or a unit, which may spell the order out as "dd/mm/yyyy" does.
func (o *DateOrder) SeeLabel(label string) {
	if m := dateFormat.FindStringSubmatch(label); m != nil && m[1] != "" {
		o.labelled = cmp.Or(o.labelled, "dmy")
	} else if m != nil {
		o.labelled = cmp.Or(o.labelled, "mdy")
	}
}

// See takes a stamp from a row of a sheet.
func (o *DateOrder) See(s Stamp, sheet string, row int) {
	if !s.Dated || s.Order != "" {
		o.native = o.native || sheet != "" && s.Order == "ymd"
		return
	}
	dayFirst, isDMY := s.Day("dmy")
	monthFirst, isMDY := s.Day("mdy")
	var proof *Problem
	switch {
	case isDMY && !isMDY:
		proof = &o.dmy
	case isMDY && !isDMY:
		proof = &o.mdy
	case isDMY && !dayFirst.Equal(monthFirst):
		proof = &o.open
	}
	if proof != nil && proof.Row == 0 {
		*proof = Problem{sheet, row, Quote(s.Text)}
	}
}

// Settle gives "dmy" or "mdy", and a note of what showed it. Its error is a Problem.
func (o *DateOrder) Settle() (order string, notes []Problem, err error) {
	order, proof := "dmy", o.dmy
	switch {
	case o.dmy.Row > 0 && o.mdy.Row > 0:
		p := o.mdy
		p.Cause += fmt.Sprintf(" has the month first, but %s in row %d has the day first; correct one of them", o.dmy.Cause, o.dmy.Row)
		return "", nil, p
	case o.mdy.Row > 0:
		order, proof = "mdy", o.mdy
	case o.dmy.Row == 0 && o.labelled != "":
		order = o.labelled
	case o.dmy.Row == 0 && o.open.Row > 0:
		p := o.open
		p.Cause += " could have the day or the month first, and no row settles it; say which with --dates dmy or --dates mdy"
		return "", nil, p
	}
	if proof.Row == 0 {
		return order, nil, nil
	}
	proof.Cause = fmt.Sprintf("dates are read as %s, as %s shows", order, proof.Cause)
	if o.native {
		proof.Cause += "; other cells are Excel dates, so check that Excel did not swap their day and month when they were typed"
	}
	return order, []Problem{proof}, nil
}
