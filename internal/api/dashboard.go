package api

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/http"
	"strings"
	"time"
)

// dashboard serves the bundle's files, and its page for any other path, which
// the page then routes. None of it holds data, so it needs no sign-in.
func dashboard(files fs.FS) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			_ = writeJSON(w, http.StatusMethodNotAllowed, map[string]string{"error": "the API is under " + prefix})
			return
		}
		name := strings.TrimPrefix(r.URL.Path, "/")
		body, err := fs.ReadFile(files, name)
		if err != nil {
			name = "index.html"
			body, err = fs.ReadFile(files, name)
			if err != nil {
				http.NotFound(w, r)
				return
			}
		}
		if name == "index.html" {
			body = bytes.ReplaceAll(body, []byte(`="/`), []byte(`="`+rootFrom(r)))
		}
		w.Header().Set("Cache-Control", "no-cache")
		w.Header().Set("ETag", fmt.Sprintf(`W/"%.12x"`, sha256.Sum256(body))) // weak, as it may be sent compressed
		http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(body))
	}
}
