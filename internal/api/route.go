package api

import (
	"net/http"
	"reflect"
	"runtime"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
)

// open is the role of a route that needs no sign-in.
const open auth.Role = ""

// scoping says how a route treats a caller who may see only some sites.
type scoping string

const (
	// bySite routes have {site} in their path. For a site that the caller may
	// not see, the answer is 404 and the handler is not called.
	bySite scoping = "site"
	// filtered routes leave out what the caller may not see, and answer 404 if
	// asked for it. The handler does that, with the methods in scope.go, except
	// for the numbers in its path that checkPathIDs knows.
	filtered scoping = "filtered"
	// wholeFleet routes answer 403 to a caller who may not see every site.
	wholeFleet scoping = "fleet"
	// siteless routes show and change nothing that belongs to a site.
	siteless scoping = "none"
)

// route is the one description of an operation. The server, the OpenAPI
// document, the dashboard's types and the manual's list all come from it.
type route struct {
	pattern string // method and path
	role    auth.Role
	scoping scoping
	summary string
	id      string // the operation's name in the document
	subject string
	in, out reflect.Type
	status  int
	errors  map[int]string // what some refusals mean here

	maxBody      int64
	optionalBody bool
	takes, gives []string // media types, if not JSON

	handle func(*request) (any, error)
}

// none is the input of a route that has none, and the answer 204.
type none struct{}

// A responder is an answer that writes itself. It fails only before it has written anything.
type responder interface{ respond(r *request) error }

// declare describes a route by its handler's types. In is a struct whose fields
// are tagged path or query, with the body in one named Body: see bind. Out is
// sent as JSON, unless it is none or a responder. The handler's name becomes the operation's.
func declare[In, Out any](pattern string, role auth.Role, scoped scoping, summary string, handle func(*request, In) (Out, error)) route {
	name := runtime.FuncForPC(reflect.ValueOf(handle).Pointer()).Name()
	d := route{pattern: pattern, role: role, scoping: scoped, summary: summary, id: strings.TrimSuffix(name[strings.LastIndex(name, ".")+1:], "-fm"),
		in: reflect.TypeFor[In](), out: reflect.TypeFor[Out](), status: http.StatusOK, maxBody: maxBody}
	if d.out == reflect.TypeFor[none]() {
		d.status = http.StatusNoContent
	}
	d.handle = func(r *request) (any, error) {
		var in In
		if err := bind(r, reflect.ValueOf(&in).Elem()); err != nil {
			return nil, err
		}
		out, err := handle(r, in)
		if own, ok := any(out).(responder); ok && err == nil {
			r.answered = true
			err = own.respond(r)
		}
		return out, err
	}
	return d
}

// answers sets the status of success.
func (d route) answers(status int) route {
	d.status = status
	return d
}

// refuses documents what a status means on this route.
func (d route) refuses(status int, meaning string) route {
	if d.errors == nil {
		d.errors = map[int]string{}
	}
	d.errors[status] = meaning
	return d
}

// named names the operation, where its handler's name will not do.
func (d route) named(id string) route {
	d.id = id
	return d
}

// bodyUpTo sets the most bytes in the JSON body.
func (d route) bodyUpTo(bytes int64) route {
	d.maxBody = bytes
	return d
}

// bodyOptional accepts an empty body.
func (d route) bodyOptional() route {
	d.optionalBody = true
	return d
}

// takesFile documents a body that the handler reads for itself, from r.Body.
func (d route) takesFile(mediaTypes ...string) route {
	d.takes = mediaTypes
	return d
}

// givesFile documents what a responder writes.
func (d route) givesFile(mediaTypes ...string) route {
	d.gives = mediaTypes
	return d
}

// subject files routes under a heading of the document and of the manual.
func subject(name string, routes ...route) []route {
	for i := range routes {
		routes[i].subject = name
	}
	return routes
}

// translating passes the routes' errors through toRefusal, which turns a feature's own into refusals.
func translating(toRefusal func(error) error, routes []route) []route {
	for i, plain := range routes {
		routes[i].handle = func(r *request) (any, error) {
			answer, err := plain.handle(r)
			return answer, toRefusal(err)
		}
	}
	return routes
}

// download is an answer that a browser saves.
type download struct {
	name, mediaType string
	content         []byte
}

func (f download) respond(r *request) error {
	r.w.Header().Set("Content-Type", f.mediaType)
	r.w.Header().Set("Content-Disposition", `attachment; filename="`+f.name+`"`)
	// A stalled download must not keep others from theirs for long.
	_ = http.NewResponseController(r.w).SetWriteDeadline(time.Now().Add(2 * time.Minute))
	_, _ = r.w.Write(f.content) // the client has left
	return nil
}
