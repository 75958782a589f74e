package history

import (
	"slices"

	"github.com/forewarn-ews/forewarn/internal/format/export"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func figureHeadings(before ...string) []string {
	header := append(before, "af", "uf", "sf", "sr", "system_af", "for", "fof", "pof", "eaf", "coverage",
		"energy_kwh", "capacity_factor", "failures", "mtbf_hours", "mttr_hours", "starts_attempted", "starts_successful")
	for _, state := range wire.AssetStates {
		header = append(header, string(state)+"_hours")
	}
	return append(header, "customers", "saifi", "saidi_minutes", "caidi_minutes", "asai", "maifi", "water_m3")
}

func (f Figures) row(before ...any) []any {
	row := append(before, f.AF, f.UF, f.SF, f.SR, f.SystemAF, f.FOR, f.FOF, f.POF, f.EAF, f.Coverage,
		f.Energy, f.CapacityFactor, f.Failures, f.MTBF, f.MTTR, f.Starts.Attempted, f.Starts.Successful)
	for _, state := range wire.AssetStates {
		row = append(row, f.Hours[state])
	}
	if s := f.Supply; s != nil {
		return append(row, int(s.Customers), s.SAIFI, s.SAIDI, s.CAIDI, s.ASAI, s.MAIFI, f.Water)
	}
	return append(append(row, make([]any, 6)...), f.Water)
}

// Tables lays the report out for a spreadsheet, as the tables summary, assets,
// periods and causes. The other arguments say in words what it is a report on.
func (r *Report) Tables(group, from, to string) []export.Table {
	summary := export.Table{Name: "summary", Header: figureHeadings("group", "from", "to_excluded", "assets"),
		Rows: [][]any{r.Figures.row(group, from, to, r.Figures.Assets)}}
	assets := export.Table{Name: "assets", Header: figureHeadings("site", "site_name", "asset", "kind", "timezone", "capacity_kw")}
	for _, a := range r.Assets {
		var capacity *float64
		if a.Capacity > 0 {
			capacity = &a.Capacity
		}
		assets.Rows = append(assets.Rows, a.Figures.row(a.Site, a.SiteName, a.Asset, a.Kind, a.Timezone, capacity))
	}
	periods := export.Table{Name: "periods", Header: figureHeadings("date")}
	for _, p := range r.Periods {
		periods.Rows = append(periods.Rows, p.Figures.row(p.Date))
	}
	causes := export.Table{Name: "causes", Header: []string{"cause", "outage_hours"}}
	for _, c := range r.Causes {
		causes.Rows = append(causes.Rows, []any{c.Cause, c.Hours})
	}
	return []export.Table{summary, assets, periods, causes}
}

// Table lays the intervals out for a spreadsheet, oldest first.
func (page *Intervals) Table() export.Table {
	t := export.Table{Name: "intervals", Header: []string{"site", "asset", "start", "end", "timezone", "hours", "state", "recorded_as",
		"cause", "derating", "customers", "corrected_by", "reason"}}
	for _, in := range slices.Backward(page.Intervals) {
		var c Correction
		if in.Correction != nil {
			c = *in.Correction
		}
		t.Rows = append(t.Rows, []any{in.Site, in.Asset, in.From.In(in.Zone), in.To.In(in.Zone), in.Timezone,
			float64(in.To.UnixMilli()-in.From.UnixMilli()) / (60 * minute), string(in.State), string(in.Recorded), in.Cause, in.Derating, in.Customers, c.Author, c.Reason})
	}
	return t
}
