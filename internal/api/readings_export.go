package api

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/history/readings"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// readingsFile is an export that has yet to be read and written.
type readingsFile struct {
	*server
	site   string
	points []wire.PointInfo
	span   indices.Span
}

func (s *server) exportReadings(r *request, in struct {
	sitePath
	Points []string `query:"point" doc:"Up to 500; by default all that the site lists"`
	period
}) (readingsFile, error) {
	site, err := s.site(r, in.Site)
	if err != nil {
		return readingsFile{}, err
	}
	f := readingsFile{server: s, site: in.Site, points: site.Points}
	if n := cmp.Or(len(in.Points), len(site.Points)); n > readings.MaxExported {
		return f, badRequest("that is %d points, and a file takes up to %d; name some, as in point=drive.frequency", n, readings.MaxExported)
	}
	if len(in.Points) > 0 {
		f.points = nil
	}
	for _, name := range in.Points {
		point := wire.PointInfo{Name: name}
		if i := slices.IndexFunc(site.Points, func(p wire.PointInfo) bool { return p.Name == name }); i >= 0 {
			point = site.Points[i]
		} else if err := s.Store.Series(r.Context(), in.Site, name, indices.Span{To: 1}, func(store.Reading) bool { return false }); err != nil {
			return f, err // it has never had such a point
		}
		f.points = append(f.points, point)
	}
	f.span, err = s.siteSpan(r, in.Site, in.period)
	return f, err
}

func (f readingsFile) respond(r *request) error {
	return f.exports.run(r, func() error {
		file, err := readings.NewExport(r.Context(), f.Store, f.site, f.points, f.span)
		if err != nil {
			return err
		}
		r.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		r.w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="%s-readings-%s.csv"`, f.site, utc(f.span.From).Format(time.DateOnly)))
		if err := file.WriteCSV(r.Context(), steadyWriter{r.w}); err != nil {
			if r.Context().Err() == nil {
				f.Log.Warn("an export of readings was cut short", "site", f.site, "error", err)
			}
			panic(http.ErrAbortHandler) // net/http's way to break the connection, so that the part is not saved as the whole
		}
		return nil
	})
}

// steadyWriter lets an answer take as long as it needs, while the client keeps reading.
type steadyWriter struct{ http.ResponseWriter }

func (w steadyWriter) Write(b []byte) (int, error) {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(time.Minute)) // the server's own stands otherwise
	return w.ResponseWriter.Write(b)
}
