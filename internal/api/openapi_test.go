package api

import (
	"cmp"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

type openAPIParameter struct {
	Name, In string
	Ref      string `json:"$ref"`
}

type openAPIOperation struct {
	Role       string `json:"x-role"`
	Security   *[]any
	Parameters []openAPIParameter
	Responses  map[string]any
}

// documented reads the operations by route pattern, and the document's text.
func documented(t *testing.T) (map[string]openAPIOperation, string) {
	t.Helper()
	whole, err := openAPI()
	if err != nil {
		t.Fatal(err)
	}
	var doc struct {
		Paths      map[string]map[string]openAPIOperation
		Components struct{ Parameters map[string]openAPIParameter }
	}
	text, err := json.Marshal(whole)
	if err := cmp.Or(err, json.Unmarshal(text, &doc)); err != nil {
		t.Fatal(err)
	}
	operations := map[string]openAPIOperation{}
	for path, methods := range doc.Paths {
		for method, op := range methods {
			for i, p := range op.Parameters {
				op.Parameters[i] = cmp.Or(doc.Components.Parameters[filepath.Base(p.Ref)], p)
			}
			operations[strings.ToUpper(method)+" "+path] = op
		}
	}
	return operations, string(text)
}

func TestOpenAPIHasExactlyTheRoutes(t *testing.T) {
	operations, _ := documented(t)
	for _, r := range (&server{}).routes() {
		op, ok := operations[r.pattern]
		delete(operations, r.pattern)
		if !ok {
			t.Errorf("%s is not in the document", r.pattern)
			continue
		}
		if role := cmp.Or(string(r.role), "open"); op.Role != role || (op.Security != nil) != (role == "open") {
			t.Errorf("%s is for the role %s, and the document says %q", r.pattern, role, op.Role)
		}
		status := cmp.Or(r.status, 200)
		if r.pattern == "GET /live" {
			status = 101
		}
		successes := slices.DeleteFunc(slices.Collect(maps.Keys(op.Responses)), func(code string) bool { return code >= "400" })
		if !slices.Equal(successes, []string{strconv.Itoa(status)}) {
			t.Errorf("%s answers %d, and the document says %v", r.pattern, status, successes)
		}
		unexplained := r.pattern
		for _, p := range op.Parameters {
			if p.In == "path" {
				unexplained = strings.Replace(unexplained, "{"+p.Name+"}", "", 1)
			}
		}
		if strings.Contains(unexplained, "{") {
			t.Errorf("%s lacks a parameter of its path", r.pattern)
		}
	}
	for pattern := range operations {
		t.Errorf("%s is in the document, and is no route", pattern)
	}
}

func TestOpenAPIHasEveryParameterThatAHandlerNames(t *testing.T) {
	operations, _ := documented(t)
	known := map[string]bool{"key": true} // of /signin, which is outside the API
	for _, op := range operations {
		for _, p := range op.Parameters {
			known[p.Name] = known[p.Name] || p.In == "query"
		}
	}
	sources, _ := filepath.Glob("*.go")
	for _, name := range sources {
		source, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		for _, use := range regexp.MustCompile(`r\.(?:param|count|instant)\("(\w+)"`).FindAllSubmatch(source, -1) {
			if !known[string(use[1])] {
				t.Errorf("%s reads the parameter %s, which no route documents", name, use[1])
			}
		}
	}
}

func TestOpenAPIReferencesLeadSomewhere(t *testing.T) {
	_, text := documented(t)
	var doc struct{ Components map[string]map[string]any }
	if err := json.Unmarshal([]byte(text), &doc); err != nil {
		t.Fatal(err)
	}
	references := regexp.MustCompile(`"#/components/(\w+)/(\w+)"`).FindAllStringSubmatch(text, -1)
	if len(references) == 0 {
		t.Fatal("there are none")
	}
	for _, ref := range references {
		if doc.Components[ref[1]][ref[2]] == nil {
			t.Errorf("%s does not exist", ref[0])
		}
	}
}
