// Package report writes the result of a reliability model as tables.
package report

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/forewarn-ews/forewarn/internal/reliability"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// Breakdowns by output, state and component are cut to what a screen holds.
const (
	maxRows    = 40
	maxMoments = 6
)

type page struct {
	strings.Builder
	clock
	model  *model.Model
	result *reliability.Result
}

// Write writes r, the result of m.
func Write(w io.Writer, m *model.Model, r *reliability.Result) error {
	p := page{clock: clock{m.System.Discrete()}, model: m, result: r}
	if r.Name != "" {
		p.WriteString(printable(r.Name) + "\n\n")
	}
	if m.FaultTree && len(r.At) > 0 {
		label := "Probability of the top event"
		if t := r.At[0].T; t > 0 {
			label += " at " + strconv.FormatFloat(t, 'f', -1, 64) + " h"
		}
		p.table("", [][]string{{label, optional(r.At[0].Unreliability, chance)}})
	} else {
		p.overTime()
	}
	p.summary()
	p.breakdowns()
	p.contingencies()
	p.allocation()
	p.simulation()
	if len(r.At) == 0 && r.Steady == nil && r.MTTF == nil {
		p.WriteString("No measure is defined for this mix of leaves.\n")
	}
	for _, note := range r.Notes {
		p.WriteString("Note: " + printable(note) + "\n")
	}
	_, err := io.WriteString(w, strings.TrimRight(p.String(), "\n")+"\n")
	return err
}

// table writes rows in aligned columns, under a title if there is one.
func (p *page) table(title string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	indent := ""
	if title != "" {
		p.WriteString(title + "\n")
		indent = "  "
	}
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	for _, row := range rows {
		for _, cell := range row {
			fmt.Fprint(columns, printable(cell), "\t")
		}
		fmt.Fprintln(columns)
	}
	_ = columns.Flush() // a strings.Builder does not fail
	for line := range strings.Lines(text.String()) {
		p.WriteString(indent + strings.TrimRight(line, " \n") + "\n")
	}
	p.WriteString("\n")
}

// headed writes a table without the columns that are empty in every row.
func (p *page) headed(title string, head []string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	all := append([][]string{head}, rows...)
	for column := range slices.Backward(head) {
		if !slices.ContainsFunc(all[1:], func(row []string) bool { return row[column] != "" }) {
			for i, row := range all {
				all[i] = slices.Delete(row, column, column+1)
			}
		}
	}
	p.table(title, all)
}

// facts writes the pairs of name and value that have a value.
func (p *page) facts(title string, pairs ...[]string) {
	p.table(title, slices.DeleteFunc(pairs, func(pair []string) bool { return pair[1] == "" }))
}

func (p *page) overTime() {
	repaired := slices.ContainsFunc(p.model.Blocks, (*model.Block).Repaired)
	var rows [][]string
	for _, at := range p.result.At {
		if !repaired { // they would repeat the reliability
			at.Availability, at.Unavailability = nil, nil
		}
		rows = append(rows, []string{
			p.moment(at.T), optional(at.Reliability, chance), interval(at.ReliabilityInterval, chance), optional(at.Unreliability, chance),
			optional(at.Availability, chance), optional(at.Unavailability, chance), optional(at.ExpectedOutput, number), optional(at.Deficiency, number),
		})
	}
	p.headed("", []string{"Time", "Reliability", "95% interval", "Unreliability", "Availability", "Unavailability", "Expected output", "Deficiency"}, rows)
}

func (p *page) summary() {
	p.facts("", []string{"Mean time to failure", optional(p.result.MTTF, p.span)},
		[]string{"95% interval", interval(p.result.MTTFInterval, p.span)})
	s := p.result.Steady
	if s == nil {
		return
	}
	down := chance(*s.Unavailability)
	if !p.steps {
		down += fmt.Sprintf(" (%s h per yr)", number(*s.Unavailability*hoursPerYear))
	}
	p.facts("In the long run",
		[]string{"Availability", chance(*s.Availability)},
		[]string{"Unavailability", down},
		[]string{"Failure rate", optional(s.FailureRate, p.rate)},
		[]string{"Mean down time", optional(s.MeanDownTime, p.span)},
		[]string{"Expected output", optional(s.ExpectedOutput, number)},
		[]string{"Deficiency", optional(s.Deficiency, number)})
}

// breakdowns writes the levels, states and importances, a column for each moment.
func (p *page) breakdowns() {
	var heads []string
	var levels []map[float64]float64
	var states, importance []map[string]float64
	add := func(head string, c reliability.Common) {
		table := map[float64]float64{}
		for _, level := range c.Levels {
			table[level[0]] = level[1]
		}
		heads, levels = append(heads, head), append(levels, table)
		states, importance = append(states, c.States), append(importance, c.Importance)
	}
	for _, at := range p.result.At[max(0, len(p.result.At)-maxMoments):] {
		if at.Availability != nil {
			add(p.moment(at.T), at.Common)
		}
	}
	if p.result.Steady != nil {
		add("Long run", p.result.Steady.Common)
	}
	name := func(name string) string { return name }
	breakdown(p, "Probability of each output", "Output", heads, levels, number, false)
	breakdown(p, "Probability of each state", "State", heads, states, name, true)
	breakdown(p, "Birnbaum importance", "Component", heads, importance, name, true)
}

// breakdown keeps the rows that are largest in the last column, and shows them
// in that order if ranked, else by key.
func breakdown[K cmp.Ordered](p *page, title, what string, heads []string, columns []map[K]float64, name func(K) string, ranked bool) {
	all := map[K]float64{}
	for _, column := range columns {
		maps.Copy(all, column)
	}
	keys := slices.Sorted(maps.Keys(all))
	slices.SortStableFunc(keys, func(a, b K) int { return cmp.Compare(columns[len(columns)-1][b], columns[len(columns)-1][a]) })
	if len(keys) > maxRows {
		title += fmt.Sprintf(" (the largest %d of %d; --json has all)", maxRows, len(keys))
		keys = keys[:maxRows]
	}
	if !ranked {
		slices.Sort(keys)
	}
	var rows [][]string
	for _, key := range keys {
		row := []string{name(key)}
		for _, column := range columns {
			row = append(row, chance(column[key]))
		}
		rows = append(rows, row)
	}
	p.headed(title, append([]string{what}, heads...), rows)
}

func (p *page) contingencies() {
	c := p.result.Contingencies
	if c == nil {
		return
	}
	when := ", in the long run"
	if c.T != nil {
		when = ", at " + p.moment(*c.T)
	}
	list := func(title string, worst []reliability.Contingency) {
		var rows [][]string
		for _, w := range worst {
			rows = append(rows, []string{strings.Join(w.Out, " + "), chance(w.Probability), chance(w.Unavailability),
				optional(w.ExpectedOutput, number), optional(w.Deficiency, number)})
		}
		p.headed(title+when, []string{"Out", "Probability", "System then down", "Expected output", "Deficiency"}, rows)
	}
	list("Worst single failures", c.Single)
	list("Worst double failures", c.Double)
}

func (p *page) allocation() {
	a, asked := p.result.Allocation, p.model.Allocate
	if a == nil {
		return
	}
	goal := "a reliability of " + chance(asked.Target)
	if t := p.model.At[len(p.model.At)-1]; t > 0 {
		goal += " at " + p.moment(t)
	}
	if !a.Feasible {
		fmt.Fprintf(p, "No choice of up to %d copies each reaches %s.\n\n", asked.MaxCopies, goal)
		return
	}
	var rows [][]string
	for _, item := range asked.Items {
		n := a.Copies[item.Name]
		rows = append(rows, []string{item.Name, strconv.Itoa(n), number(item.Cost * float64(n))})
	}
	title := fmt.Sprintf("Least cost for %s: %s, which reaches %s", goal, number(*a.Cost), chance(*a.Reliability))
	p.headed(title, []string{"Component", "Copies", "Cost"}, rows)
}
