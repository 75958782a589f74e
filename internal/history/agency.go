package history

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/export"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// DefaultTarget is the availability, in percent, that a site is held to unless another is given.
	DefaultTarget = 95
	// MaxSiteMonths bounds a SiteReport: a year of the largest fleet.
	MaxSiteMonths = 130_000
)

// SiteReport is what a contractor owes an agency: each site's service by month,
// against a target.
type SiteReport struct {
	Target float64       `json:"target" doc:"Availability, in percent"`
	Months []string      `json:"months" doc:"Such as 2026-03"`
	Sites  []SiteService `json:"sites" doc:"In order of id"`
	All    Monthly       `json:"all" doc:"Of all the sites together"`
	// These count the sites by their availability over the whole range.
	Met     int `json:"met"`
	Missed  int `json:"missed"`
	Unknown int `json:"unknown"`

	NeverConnected []string `json:"never_connected" doc:"The ids of further sites, which have no figures for that reason"`
}

// Mention adds the sites that have never connected, so that none goes missing
// from the report unnoticed. One with an imported history is listed already.
func (r *SiteReport) Mention(neverConnected []string) {
	for _, id := range neverConnected {
		if _, listed := slices.BinarySearchFunc(r.Sites, id, func(s SiteService, id string) int { return strings.Compare(s.Site, id) }); !listed {
			r.NeverConnected = append(r.NeverConnected, id)
		}
	}
}

// SiteService is one site's part of a SiteReport.
type SiteService struct {
	Site     string `json:"site"`
	SiteName string `json:"site_name"`
	Monthly
}

// Monthly is a Delivery for each month of a report, and for them all.
type Monthly struct {
	Months []Delivery `json:"months"`
	Total  Delivery   `json:"total"`
}

// Delivery is what some assets did in some time. A figure that is not known is nil.
type Delivery struct {
	Availability *float64 `json:"availability" doc:"Percent of the known time"`
	Met          *bool    `json:"met" doc:"Whether the availability reaches the target"`
	Coverage     *float64 `json:"coverage" doc:"Percent of the time that is known"`
	RunHours     *float64 `json:"run_hours"`
	Energy       *float64 `json:"energy" doc:"kWh"`
	Water        *float64 `json:"water" doc:"Cubic metres"`
	Outages      *float64 `json:"outages" doc:"Forced outages that began"`
	OutageHours  *float64 `json:"outage_hours" doc:"In any outage"`
	RestoreHours *float64 `json:"restore_hours" doc:"Hours in forced outage for each that began"`
}

func deliveryOf(s *sums, target float64) Delivery {
	if s == nil {
		return Delivery{}
	}
	f := s.figures()
	d := Delivery{Availability: f.AF, Coverage: f.Coverage, Energy: f.Energy, Water: f.Water, RestoreHours: f.MTTR}
	if f.AF != nil {
		d.Met = new(*f.AF >= target-1e-9)
		d.RunHours, d.Outages, d.OutageHours = new(f.Hours[wire.InService]), new(float64(f.Failures)), new(outageHours(f))
	}
	return d
}

// BySite reports on a group's sites, month by month.
func (s *Service) BySite(ctx context.Context, group []Asset, r Range, target float64) (*SiteReport, error) {
	if !(target >= 0 && target <= 100) {
		return nil, invalid("the target is an availability from 0 to 100 percent")
	}
	sites := slices.CompactFunc(slices.Clone(group), func(a, b Asset) bool { return a.Site == b.Site })
	if months := (r.To-r.From)/(31*24*indices.Hour) + 1; months*int64(len(sites)) > MaxSiteMonths {
		return nil, invalid("a report has up to %d months of sites; choose fewer of either", MaxSiteMonths)
	}
	all, _, err := s.sum(ctx, Query{Assets: group, Range: r, By: Month, bySite: true})
	if err != nil {
		return nil, err
	}
	report, months := &SiteReport{Target: target, Months: []string{}, Sites: []SiteService{}, NeverConnected: []string{}}, slices.Sorted(maps.Keys(all.periods))
	for _, month := range months {
		report.Months = append(report.Months, month.String()[:len("2006-01")])
	}
	byMonth := func(t *totals) Monthly {
		service := Monthly{Months: make([]Delivery, len(months)), Total: deliveryOf(&t.total, target)}
		for i, month := range months {
			service.Months[i] = deliveryOf(t.periods[month], target)
		}
		return service
	}
	report.All = byMonth(&all.totals)
	for _, a := range sites {
		if all.sites[a.Site].total.Figures().Assets == 0 { // it was retired before
			continue
		}
		site := SiteService{a.Site, a.SiteName, byMonth(all.sites[a.Site])}
		report.Sites = append(report.Sites, site)
		switch met := site.Total.Met; {
		case met == nil:
			report.Unknown++
		case *met:
			report.Met++
		default:
			report.Missed++
		}
	}
	return report, nil
}

// Tables lays the report out for a spreadsheet: each site's months, its
// availability with a column for each month, and the totals.
func (r *SiteReport) Tables() []export.Table {
	header := []string{"Site", "Name", "Month", "Availability (%)", "Target (%)", "Target met", "Run hours", "Energy (kWh)", "Water (m3)",
		"Outages", "Hours out", "Time to restore (h)", "Time known (%)"}
	row := func(site SiteService, month string, d Delivery) []any {
		met, outages := "no data", any(nil)
		if d.Met != nil {
			met, outages = map[bool]string{true: "yes", false: "no"}[*d.Met], int(*d.Outages)
		}
		return []any{site.Site, site.SiteName, month, d.Availability, r.Target, met, d.RunHours, d.Energy, d.Water, outages, d.OutageHours, d.RestoreHours, d.Coverage}
	}
	monthly, totals := export.Table{Name: "Sites by month", Header: header}, export.Table{Name: "Totals", Header: header}
	availability := export.Table{Name: "Availability", Header: slices.Concat(header[:2], r.Months, []string{"All months", "Target (%)"})}
	for _, site := range append(slices.Clone(r.Sites), SiteService{SiteName: "All sites", Monthly: r.All}) {
		across, into := []any{site.Site, site.SiteName}, &monthly
		if site.Site == "" {
			into = &totals // so that summing a column counts nothing twice
		}
		for i, d := range site.Months {
			into.Rows, across = append(into.Rows, row(site, r.Months[i], d)), append(across, d.Availability)
		}
		totals.Rows = append(totals.Rows, row(site, "All months", site.Total))
		availability.Rows = append(availability.Rows, append(across, site.Total.Availability, r.Target))
	}
	if len(r.NeverConnected) == 0 {
		return []export.Table{monthly, availability, totals}
	}
	missing := export.Table{Name: "Never connected", Header: header[:1]}
	for _, id := range r.NeverConnected {
		missing.Rows = append(missing.Rows, []any{id})
	}
	return []export.Table{monthly, availability, totals, missing}
}

// FileName is that of the report's workbook.
func (r *SiteReport) FileName() string {
	switch n := len(r.Months); n {
	case 0:
		return "sites.xlsx"
	case 1:
		return "sites-" + r.Months[0] + ".xlsx"
	default:
		return "sites-" + r.Months[0] + "-to-" + r.Months[n-1] + ".xlsx"
	}
}
