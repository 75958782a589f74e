package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
)

// bind fills a handler's input from the request. Embedded structs lend their fields.
//
//	path:"name"   string; or int64, an id of 1 or more
//	query:"name"  string; []string, each value that is not empty; bool, whether it is "true";
//	              float64; int64, of 1 or more and 0 if absent; *int64, any whole number
//	Body          the JSON object, which may have no unknown key; or a later[T]
//
// The tags doc, enum, required and as only describe a field: see openapi.go.
func bind(r *request, in reflect.Value) error {
	query := r.URL.Query()
	for _, f := range reflect.VisibleFields(in.Type()) {
		var err error
		if name := f.Tag.Get("path"); name != "" {
			err = bindPath(in.FieldByIndex(f.Index).Addr().Interface(), r.PathValue(name))
		} else if name := f.Tag.Get("query"); name != "" {
			err = bindQuery(in.FieldByIndex(f.Index).Addr().Interface(), name, query)
		}
		if err != nil {
			return err
		}
	}
	field := in.FieldByName("Body")
	if !field.IsValid() || r.route.optionalBody && r.ContentLength == 0 {
		return nil
	}
	if _, deferred := field.Interface().(deferredBody); deferred {
		return nil
	}
	return r.body(field.Addr().Interface())
}

func bindPath(field any, text string) (err error) {
	switch field := field.(type) {
	case *string:
		*field = text
	case *int64:
		*field, err = strconv.ParseInt(text, 10, 64)
		if err != nil || *field < 1 {
			return refuse(http.StatusNotFound, "%.60q in the path is not a number of 1 or more", text)
		}
	default:
		return fmt.Errorf("a path's parameter cannot be a %T", field)
	}
	return nil
}

func bindQuery(field any, name string, query url.Values) (err error) {
	text := query.Get(name)
	if list, ok := field.(*[]string); ok {
		*list = slices.DeleteFunc(query[name], func(value string) bool { return value == "" })
		return nil
	} else if text == "" {
		return nil
	}
	switch field := field.(type) {
	case *string:
		*field = text
	case *bool:
		*field = text == "true"
	case *float64:
		*field, err = strconv.ParseFloat(text, 64)
		if err != nil {
			return badRequest("%s=%.60q is not a number", name, text)
		}
	case *int64:
		*field, err = strconv.ParseInt(text, 10, 64)
		if err != nil || *field < 1 {
			return badRequest("%s=%.60q is not a whole number of 1 or more", name, text)
		}
	case **int64:
		n, err := strconv.ParseInt(text, 10, 64)
		if err != nil {
			return badRequest("%s=%.60q is not a whole number", name, text)
		}
		*field = &n
	default:
		return fmt.Errorf("the parameter %s cannot be a %T", name, field)
	}
	return nil
}

// later is a body that the handler reads when it is ready, such as over the
// present settings, so that absent keys keep their values.
type later[T any] struct{}

type deferredBody interface{ bodyType() reflect.Type }

func (later[T]) bodyType() reflect.Type { return reflect.TypeFor[T]() }

func (later[T]) read(r *request, into *T) error { return r.body(into) }

// body reads the request's JSON object into v.
func (r *request) body(v any) error {
	// A deadline here rather than on the server, which would end websockets too.
	_ = http.NewResponseController(r.w).SetReadDeadline(time.Now().Add(time.Minute))
	d := json.NewDecoder(http.MaxBytesReader(r.w, r.Body, r.route.maxBody))
	d.DisallowUnknownFields()
	err := d.Decode(v)
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return refuse(http.StatusRequestEntityTooLarge, "the body is longer than %d bytes", r.route.maxBody)
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && e.Field != "" {
		return badRequest("%q cannot be a JSON %s", e.Field, e.Value)
	} else if ok || errors.Is(err, io.EOF) {
		return badRequest("the body must be a JSON object")
	} else if err != nil {
		return badRequest("body: %.200s", strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}

// body is the input of a route that takes nothing else.
type body[T any] struct{ Body T }
