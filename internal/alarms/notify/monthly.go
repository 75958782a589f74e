package notify

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/notify/channel"
	"github.com/forewarn-ews/forewarn/internal/format/export"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/indices"
)

const (
	// Monthly is the Day of a digest that is the report on the sites' last month.
	Monthly = "month"
	// reportDay is when that is sent. By then the month has ended in every zone.
	reportDay = 3
	// maxMailedMonths bounds the months of sites in a workbook that is mailed.
	// Past it the earlier months of the year are left out.
	maxMailedMonths = 12_000
)

// monthly reports on the month before that of `due`, with a workbook of its year so far.
func (s *Service) monthly(ctx context.Context, d Digest, group []history.Asset, unheard []string, due time.Time) (draft, error) {
	end := indices.DateOf(due).Month(0)
	first := end.Month(-1)
	month := time.UnixMilli(first.Start(time.UTC)).UTC()
	since := func(from indices.Date) (*history.SiteReport, error) {
		days := history.Range{Span: indices.Span{From: from.Start(time.UTC), To: end.Start(time.UTC)}, FromDate: true, ToDate: true}
		report, err := s.c.History.BySite(ctx, group, days, *cmp.Or(d.Target, new(float64(history.DefaultTarget))))
		if err == nil {
			report.Mention(unheard)
		}
		return report, err
	}
	report, err := since(first)
	if err != nil {
		return draft{}, err
	}
	attached := report
	if months := int(month.Month()); months > 1 && months*len(report.Sites) <= maxMailedMonths {
		attached, err = since(first.Month(1 - months))
		if err != nil {
			return draft{}, err
		}
	}
	var file bytes.Buffer
	if err := export.XLSX(&file, attached.Tables()...); err != nil {
		return draft{}, err
	}
	page := url.Values{"period": {month.Format("2006-01")}, "target": {fmt.Sprint(report.Target)}}
	if len(d.Tags) == 1 {
		page.Set("tag", d.Tags[0])
	}
	return draft{kind: KindDigest, page: "/indices/sites?" + page.Encode(), lines: monthlyLines(report),
		subject:    fmt.Sprintf("%s, %s: availability %s", d.Name, month.Format("January 2006"), percent(report.All.Total.Availability)),
		attachment: &channel.Attachment{Name: attached.FileName(), Type: export.XLSXType, Content: file.Bytes()},
		data:       map[string]any{"month": page.Get("period"), "target": report.Target, "met": report.Met, "missed": report.Missed, "unknown": report.Unknown, "total": report.All.Total},
	}, nil
}

func monthlyLines(r *history.SiteReport) []string {
	all := r.All.Total
	lines := []string{fmt.Sprintf("Sites at the target of %g%%: %d. Below it: %d. Without data: %d. Data coverage %s.", r.Target, r.Met, r.Missed, r.Unknown, percent(all.Coverage))}
	if n := len(r.NeverConnected); n > 0 {
		lines = append(lines, fmt.Sprintf("Further sites that have never connected: %d.", n))
	}
	for _, figure := range []struct {
		format string
		value  *float64
	}{{"Run hours: %.0f.", all.RunHours}, {"Energy: %.0f kWh.", all.Energy}, {"Water: %.0f m3.", all.Water},
		{"Outages: %.0f.", all.Outages}, {"Mean time to restore: %.1f h.", all.RestoreHours}} {
		if figure.value != nil {
			lines = append(lines, fmt.Sprintf(figure.format, *figure.value))
		}
	}
	below := slices.DeleteFunc(slices.Clone(r.Sites), func(s history.SiteService) bool { return s.Total.Met == nil || *s.Total.Met })
	slices.SortStableFunc(below, func(a, b history.SiteService) int { return cmp.Compare(*a.Total.Availability, *b.Total.Availability) })
	for i, site := range below[:min(len(below), worstListed)] {
		if i == 0 {
			lines = append(lines, "Furthest below the target:")
		}
		lines = append(lines, fmt.Sprintf("- %s: %s", site.SiteName, percent(site.Total.Availability)))
	}
	return lines
}
