package api

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/history/readings"
	"github.com/forewarn-ews/forewarn/internal/warning/uploads"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// recordingWithin lets the largest file come at about 100 kB/s.
	recordingWithin = 10 * time.Minute
	// maxChoices holds a point for each of the most columns.
	maxChoices = 2 << 20
)

func (s *server) uploadRoutes() []route {
	const busy = "Other recordings are being worked on"
	return translating(uploadRefusal, subject("recordings",
		declare("POST /recordings", auth.Viewer, siteless, "Upload a recording or a log of failures, to be kept for an hour", s.addRecording).
			takesFile("application/octet-stream").answers(http.StatusCreated).
			refuses(http.StatusRequestEntityTooLarge, "It is over 64 MiB").refuses(http.StatusServiceUnavailable, "There is no room just now"),
		declare("GET /recordings/{upload}", auth.Viewer, siteless, "Show how an upload's trial or import stands", s.getRecording),
		declare("DELETE /recordings/{upload}", auth.Viewer, siteless, "Forget an upload, and stop its work", s.deleteRecording),
		declare("POST /recordings/{upload}/contents", auth.Viewer, siteless, "List a recording's columns", s.readRecording).
			bodyOptional().refuses(http.StatusServiceUnavailable, busy),
		declare("POST /recordings/{upload}/trial", auth.Viewer, siteless, "Begin to run the detector over a recording", s.tryRecording).
			bodyOptional().answers(http.StatusAccepted).refuses(http.StatusServiceUnavailable, busy),
		declare("GET /recordings/{upload}/report", auth.Viewer, siteless, "Give the last trial's report", s.getRecordingReport).givesFile("text/html"),
		declare("POST /sites/{site}/readings/preview", auth.Operator, bySite, "Say what importing a recording would add", s.previewReadings).
			bodyUpTo(maxChoices).refuses(http.StatusServiceUnavailable, busy),
		declare("POST /sites/{site}/readings/import", auth.Operator, bySite, "Begin to add a recording's readings to a site", s.importReadings).
			bodyUpTo(maxChoices).answers(http.StatusAccepted).refuses(http.StatusServiceUnavailable, busy),
	))
}

func uploadRefusal(err error) error {
	switch {
	case errors.Is(err, uploads.ErrBusy):
		return refuse(http.StatusServiceUnavailable, "%v", err)
	case errors.Is(err, uploads.ErrTooLarge):
		return refuse(http.StatusRequestEntityTooLarge, "%v", err)
	case errors.As(err, new(uploads.Invalid)), errors.As(err, new(readings.Invalid)):
		return badRequest("%v", err)
	}
	return err
}

type uploadPath struct {
	ID string `path:"upload"`
}

func (s *server) addRecording(r *request, in struct {
	Name string `query:"name" doc:"The file's, for messages and the report"`
}) (uploads.Upload, error) {
	control := http.NewResponseController(r.w)
	_ = control.SetReadDeadline(time.Now().Add(recordingWithin)) // the server has none
	_ = control.SetWriteDeadline(time.Now().Add(recordingWithin + time.Minute))
	added, err := s.Uploads.Add(r.caller(), fmt.Sprintf("%.200s", wire.CleanText(cmp.Or(in.Name, "recording"))), r.Body, r.ContentLength)
	if errors.Is(err, uploads.ErrBusy) {
		// A client that is still sending would see a broken connection in place of the refusal.
		_, _ = io.CopyN(io.Discard, r.Body, uploads.MaxFile)
	}
	return added, err
}

func (s *server) getRecording(r *request, in uploadPath) (uploads.Upload, error) {
	return s.Uploads.Get(r.caller(), in.ID)
}

func (s *server) deleteRecording(r *request, in uploadPath) (none, error) {
	return none{}, s.Uploads.Delete(r.caller(), in.ID)
}

func (s *server) readRecording(r *request, in struct {
	uploadPath
	Body uploads.Format
}) (uploads.Contents, error) {
	return s.Uploads.Contents(r.Context(), r.caller(), in.ID, in.Body)
}

func (s *server) tryRecording(r *request, in struct {
	uploadPath
	Body uploads.Choices
}) (uploads.Upload, error) {
	return s.Uploads.Try(r.Context(), r.caller(), in.ID, in.Body)
}

// reportPage may be framed by the dashboard, and can run nothing.
type reportPage []byte

func (page reportPage) respond(r *request) error {
	r.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	r.w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'")
	_, _ = steadyWriter{r.w}.Write(page) // the client has left
	return nil
}

func (s *server) getRecordingReport(r *request, in uploadPath) (reportPage, error) {
	return s.Uploads.Report(r.caller(), in.ID)
}

type placing struct {
	sitePath
	Body uploads.Placing
}

func (s *server) previewReadings(r *request, in placing) (readings.Import, error) {
	if err := s.checkSite(r, in.Site); err != nil {
		return readings.Import{}, err
	}
	plan, err := s.Uploads.Preview(r.Context(), r.caller(), in.Site, in.Body)
	if err != nil {
		return readings.Import{}, err
	}
	return *plan, nil
}

func (s *server) importReadings(r *request, in placing) (uploads.Upload, error) {
	if err := s.checkSite(r, in.Site); err != nil {
		return uploads.Upload{}, err
	}
	begun, err := s.Uploads.Import(r.Context(), r.caller(), in.Site, in.Body)
	r.detail = begun.Name
	return begun, err
}
