package gsm

import (
	"bytes"
	_ "embed"
	"html/template"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	maxShown = 100  // texts on the page
	maxTyped = 1000 // characters in one
)

var (
	//go:embed phone.html
	pageSource string
	//go:embed phone.css
	pageStyle []byte
)

type page struct {
	Number, Gateway, Hint string
	Problem, Draft        string
	Texts                 []Text // newest first

	phone *Phone
	html  *template.Template
}

// PhonePage shows a phone's texts and lets a visitor text the gateway's number.
// hint is shown beside the keyboard. The page has no script and no sign-in, and
// refers to itself by query only, so it can be mounted at any path.
func PhonePage(p *Phone, gateway, hint string) http.Handler {
	html := template.Must(template.New("").Parse(pageSource))
	return http.NewCrossOriginProtection().Handler(page{Number: p.number, Gateway: gateway, Hint: hint, phone: p, html: html})
}

func (p page) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'self'; frame-src 'self'; form-action 'self'; frame-ancestors 'self'")
	w.Header().Set("X-Frame-Options", "SAMEORIGIN")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	switch view := r.URL.Query().Get("view"); {
	case r.Method == http.MethodPost:
		p.post(w, r)
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD, POST")
		http.Error(w, "method not allowed", http.StatusMethodNotAllowed)
	case view == "style":
		w.Header().Set("Content-Type", "text/css; charset=utf-8")
		w.Header().Set("Cache-Control", "max-age=600") // or each refresh would flash
		_, _ = w.Write(pageStyle)
	case view == "texts", view == "paused":
		p.Texts = p.phone.conversation()
		slices.Reverse(p.Texts)
		p.Texts = p.Texts[:min(len(p.Texts), maxShown)]
		p.render(w, view, http.StatusOK)
	default:
		p.render(w, "phone", http.StatusOK)
	}
}

func (p page) post(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, 16*maxTyped)
	p.Draft = r.PostFormValue("text")
	if strings.TrimSpace(p.Draft) == "" || utf8.RuneCountInString(p.Draft) > maxTyped {
		p.Problem = "Type a text of 1 to 1000 characters."
	} else if err := p.phone.Send(p.Gateway, p.Draft); err != nil {
		p.Problem = "Not sent: " + err.Error() + "."
	}
	if p.Problem != "" {
		p.render(w, "phone", http.StatusBadRequest)
		return
	}
	w.Header().Set("Location", "?view=phone")
	w.WriteHeader(http.StatusSeeOther)
}

func (p page) render(w http.ResponseWriter, name string, status int) {
	var b bytes.Buffer
	if err := p.html.ExecuteTemplate(&b, name, p); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = b.WriteTo(w)
}
