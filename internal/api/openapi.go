package api

import (
	"cmp"
	"errors"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/api/jsonschema"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

type object = map[string]any

// shapes gives the JSON of the types that write their own.
var shapes = map[reflect.Type]reflect.Type{
	reflect.TypeFor[store.Moment]():    reflect.TypeFor[*time.Time](),
	reflect.TypeFor[store.Event]():     reflect.TypeFor[event](),
	reflect.TypeFor[seriesAnswer]():    reflect.TypeFor[seriesShape](),
	reflect.TypeFor[auth.GivenScope](): reflect.TypeFor[*auth.Limits](),
	reflect.TypeFor[auth.Scope]():      reflect.TypeFor[*auth.Limits](),
}

var enums = map[reflect.Type][]string{
	reflect.TypeFor[auth.Role]():       {"viewer", "operator", "admin"},
	reflect.TypeFor[wire.Priority]():   {"low", "medium", "high"},
	reflect.TypeFor[wire.AssetState](): {"in_service", "reserve", "no_resource", "forced_outage", "maintenance_outage", "planned_outage", "unknown"},
}

type (
	eventFields store.Event
	event       struct {
		T time.Time `json:"t"`
		eventFields
		Clock string `json:"clock,omitempty" doc:"The device whose own clock gave t; absent if the gateway's did"`
	}
)

// errorShape describes what explain writes.
type errorShape struct {
	Error     string `json:"error"`
	Line      int    `json:"line,omitempty" doc:"In a model's text"`
	Component string `json:"component,omitempty" doc:"Of a model's binding"`
	NeedsCode bool   `json:"needs_code,omitempty" doc:"Sign in again, with a one-time code"`
	SSO       bool   `json:"sso,omitempty" doc:"With 401: a browser can sign in at /signin/sso"`
	Problems  []struct {
		File  string `json:"file"`
		Line  int    `json:"line"`
		Cause string `json:"cause"`
	} `json:"problems,omitempty" doc:"In a site file"`
}

const (
	aboutAPI = "Times are RFC 3339, and ranges are from <= t < to. `x-role` is the lowest role that may call a route: open, viewer, operator or admin. " +
		"`x-scope` is how it treats a caller who is limited to some sites: site (404 for another site), filtered (the rest is left out), " +
		"fleet (403) or none (it has nothing of any site). A request with a key that the route does not know is refused. Answers may gain keys."
	aboutErrors = "400 for bad input, 401 without a valid token or session, 403 for too low a role, 404 for what does not exist or may not be seen, " +
		"409 for a conflict, 413 for too large a body, 429 or 503 when busy"
)

func getOpenAPI(*request, none) (map[string]any, error) { return OpenAPI() }

// OpenAPI describes every route, as an OpenAPI 3.1 document.
func OpenAPI() (map[string]any, error) {
	g := &jsonschema.Registry{Shapes: shapes, Enums: enums}
	paths, tags := map[string]object{}, []object{}
	for _, d := range (&server{}).routes() {
		method, path, _ := strings.Cut(d.pattern, " ")
		if paths[path] == nil {
			paths[path] = object{}
		}
		paths[path][strings.ToLower(method)] = d.operation(g)
		if !slices.ContainsFunc(tags, func(tag object) bool { return tag["name"] == d.subject }) {
			tags = append(tags, object{"name": d.subject})
		}
	}
	g.Named["Error"] = g.Of(reflect.TypeFor[struct{ errorShape }](), jsonschema.Written)
	return object{
		"openapi":  "3.1.0",
		"info":     object{"title": "Forewarn", "version": "1", "description": aboutAPI},
		"servers":  []object{{"url": prefix}},
		"security": []object{{"token": []string{}}, {"session": []string{}}},
		"tags":     tags,
		"paths":    paths,
		"components": object{
			"securitySchemes": object{
				"token":   object{"type": "http", "scheme": "bearer"},
				"session": object{"type": "apiKey", "in": "cookie", "name": cookieName},
			},
			"responses": object{"Error": object{"description": aboutErrors, "content": asJSON(jsonschema.Schema{"$ref": "#/components/schemas/Error"})}},
			"schemas":   g.Named,
		},
	}, errors.Join(g.Problems...)
}

func asJSON(s jsonschema.Schema) object { return object{"application/json": object{"schema": s}} }

func asFiles(mediaTypes []string) object {
	content := object{}
	for _, mediaType := range mediaTypes {
		content[mediaType] = object{"schema": object{"type": "string"}}
	}
	return content
}

func (d route) operation(g *jsonschema.Registry) object {
	op := object{"operationId": d.id, "summary": d.summary, "tags": []string{d.subject},
		"x-role": cmp.Or(d.role, "open"), "x-scope": d.scoping, "parameters": d.parameters(g), "responses": d.responses(g)}
	if d.role == open {
		op["security"] = []object{}
	}
	if field, ok := d.in.FieldByName("Body"); ok {
		if deferred, ok := reflect.Zero(field.Type).Interface().(deferredBody); ok {
			field.Type = deferred.bodyType()
		}
		op["requestBody"] = object{"required": !d.optionalBody, "content": asJSON(g.Of(field.Type, jsonschema.Read))}
	} else if d.takes != nil {
		op["requestBody"] = object{"required": true, "content": asFiles(d.takes)}
	}
	return op
}

func (d route) parameters(g *jsonschema.Registry) []object {
	list := []object{}
	for _, f := range reflect.VisibleFields(d.in) {
		for _, in := range []string{"path", "query"} {
			if f.Tag.Get(in) == "" {
				continue
			}
			if f.Type.Kind() == reflect.Pointer {
				f.Type = f.Type.Elem()
			}
			schema := g.Field(f, jsonschema.Read)
			p := object{"name": f.Tag.Get(in), "in": in, "required": in == "path" || f.Tag.Get("required") != "", "schema": schema}
			if doc := schema["description"]; doc != nil {
				p["description"] = doc
				delete(schema, "description")
			}
			list = append(list, p)
		}
	}
	return list
}

func (d route) responses(g *jsonschema.Registry) object {
	success, out := object{"description": http.StatusText(d.status)}, d.out
	if out.Kind() == reflect.Pointer {
		out = out.Elem()
	}
	if d.gives != nil {
		success["content"] = asFiles(d.gives)
	} else if d.status >= http.StatusOK && d.status < http.StatusNoContent {
		success["content"] = asJSON(g.Of(out, jsonschema.Written))
	}
	const refused = "#/components/responses/Error"
	responses := object{strconv.Itoa(d.status): success, "default": object{"$ref": refused}}
	for status, meaning := range d.errors {
		responses[strconv.Itoa(status)] = object{"$ref": refused, "description": meaning}
	}
	return responses
}
