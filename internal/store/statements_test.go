package store

import (
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgtype"
)

// builtAtRunTime lists the functions whose SQL cannot be read off the source.
// Each needs a test that runs it on PostgreSQL.
var builtAtRunTime = []string{
	"Events", "CountEvents", "OpenAlarms", "AlarmHistory", "Raises", "Tickets", // filtersAgree
	"copyDatabase", "copyTable", "count", "fillPostgres", // copiesAreExact
	"Actions", "Causes", "SitesOf", "Rollouts", // TestEveryRouteKeepsTwoDistrictsApart, in package cloud
	"DeleteSite", // TestDeletingASiteLeavesNoRowOfIt, in package cloud
}

// everyStatementPrepares has PostgreSQL check each statement in the package,
// so that none can be for SQLite alone without saying so.
func everyStatementPrepares(t *testing.T, s *Store) {
	conn, err := s.connect(t.Context())
	noError(t, err)
	defer conn.Close(t.Context())
	statements := readSource(t).statements()
	if len(statements) < 200 {
		t.Fatalf("found only %d statements", len(statements))
	}
	for _, st := range statements {
		if strings.Contains(st.text, unknown) {
			if !slices.Contains(builtAtRunTime, st.in.Name.Name) {
				t.Errorf("%s builds SQL at run time: test it on PostgreSQL and add it to builtAtRunTime\n%s", st.in.Name, st.text)
			}
		} else if described, err := conn.Prepare(t.Context(), "", st.text); err != nil {
			t.Errorf("%s: %v\n%s", st.in.Name, err, st.text)
		} else if i := slices.Index(described.ParamOIDs, pgtype.Int4OID); i >= 0 {
			t.Errorf("%s: PostgreSQL takes $%d for 32 bits; compare it with a column first, or cast it\n%s", st.in.Name, i+1, st.text)
		}
	}
}

// In the text of a statement, these stand for what cannot be told and for the
// value of a function's parameter.
const unknown = "‹?›"

func hole(parameter int) string { return "‹" + strconv.Itoa(parameter) + "›" }

type statement struct {
	text string
	in   *ast.FuncDecl
}

// packageSource works out the strings that expressions can have, by names alone.
type packageSource struct {
	funcs  []*ast.FuncDecl
	values map[string][]ast.Expr // of the package's constants
}

func readSource(t *testing.T) *packageSource {
	p := &packageSource{values: map[string][]ast.Expr{}}
	names, _ := filepath.Glob("*.go")
	for _, name := range names {
		if strings.HasSuffix(name, "_test.go") || name == "tx.go" {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		noError(t, err)
		for _, d := range file.Decls {
			if f, ok := d.(*ast.FuncDecl); ok {
				p.funcs = append(p.funcs, f)
			} else {
				maps.Copy(p.values, assignments(d))
			}
		}
	}
	return p
}

// assignments gives all that is assigned to each name within a node.
func assignments(node ast.Node) map[string][]ast.Expr {
	all := map[string][]ast.Expr{}
	for n := range ast.Preorder(node) {
		switch n := n.(type) {
		case *ast.ValueSpec:
			for i, value := range n.Values {
				all[n.Names[i].Name] = append(all[n.Names[i].Name], value)
			}
		case *ast.AssignStmt:
			for i, value := range n.Rhs {
				if n.Tok == token.ADD_ASSIGN {
					value = &ast.BinaryExpr{X: n.Lhs[i], Y: value}
				}
				if name, ok := n.Lhs[i].(*ast.Ident); ok {
					all[name.Name] = append(all[name.Name], value)
				}
			}
		case *ast.CallExpr: // of a function literal, which assigns to its parameters
			for _, value := range all[nameOf(n.Fun)] {
				if literal, ok := value.(*ast.FuncLit); ok {
					for i, name := range parameters(literal.Type) {
						all[name] = append(all[name], n.Args[min(i, len(n.Args)):min(i+1, len(n.Args))]...)
					}
				}
			}
		case *ast.RangeStmt:
			if list, ok := n.X.(*ast.CompositeLit); ok && n.Value != nil {
				all[nameOf(n.Value)] = list.Elts
			}
		}
	}
	return all
}

func parameters(f *ast.FuncType) (names []string) {
	for _, field := range f.Params.List {
		for _, name := range field.Names {
			names = append(names, name.Name)
		}
	}
	return names
}

func nameOf(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return e.Sel.Name
	}
	return ""
}

// calls visits every call by a name, but for those in an `if` on the dialect.
func (p *packageSource) calls(name string, visit func(in *ast.FuncDecl, call *ast.CallExpr)) {
	for _, f := range p.funcs {
		ast.Inspect(f, func(n ast.Node) bool {
			if call, ok := n.(*ast.CallExpr); ok && nameOf(call.Fun) == name {
				visit(f, call)
			} else if branch, ok := n.(*ast.IfStmt); ok {
				for part := range ast.Preorder(branch.Cond) {
					if e, ok := part.(ast.Expr); ok && nameOf(e) == "postgres" {
						return false
					}
				}
			}
			return true
		})
	}
}

func (p *packageSource) statements() (all []statement) {
	var complete func(st statement)
	complete = func(st statement) {
		if !strings.Contains(strings.ReplaceAll(st.text, unknown, ""), "‹") {
			if st.text != "" {
				all = append(all, st)
			}
			return
		}
		p.calls(st.in.Name.Name, func(caller *ast.FuncDecl, call *ast.CallExpr) {
			for _, text := range p.fill(st.text, call, caller, 0) {
				complete(statement{text, caller})
			}
		})
	}
	for _, name := range []string{"exec", "query"} {
		p.calls(name, func(in *ast.FuncDecl, call *ast.CallExpr) {
			for _, text := range p.strings(call.Args[0], in, 0) {
				complete(statement{text, in})
			}
		})
	}
	return all
}

// fill puts the arguments of a call in the holes of text. It gives nothing if
// there are too few, for the call is then to another function of that name.
func (p *packageSource) fill(text string, call *ast.CallExpr, caller *ast.FuncDecl, depth int) (texts []string) {
	for i := range 10 {
		before, after, found := strings.Cut(text, hole(i))
		if !found {
			continue
		} else if i >= len(call.Args) {
			return nil
		}
		return product(product(p.fill(before, call, caller, depth), p.strings(call.Args[i], caller, depth)), p.fill(after, call, caller, depth))
	}
	return []string{text}
}

func product(heads, tails []string) (all []string) {
	for _, head := range heads {
		for _, tail := range tails {
			all = append(all, head+tail)
		}
	}
	return all
}

// strings gives the values that e can have in a function. depth ends the
// search through a variable that is added to.
func (p *packageSource) strings(e ast.Expr, in *ast.FuncDecl, depth int) (texts []string) {
	if depth > 4 {
		return nil
	}
	switch e := e.(type) {
	case *ast.BasicLit:
		if text, err := strconv.Unquote(e.Value); err == nil {
			return []string{text}
		}
	case *ast.BinaryExpr:
		return product(p.strings(e.X, in, depth), p.strings(e.Y, in, depth))
	case *ast.CallExpr:
		if nameOf(e.Fun) == "dialect" {
			return p.strings(e.Args[1], in, depth)
		} else if nameOf(e.Fun) == "siteNameOf" {
			return p.fill(siteNameOf(hole(0)), e, in, depth)
		}
	case *ast.Ident:
		if i := slices.Index(parameters(in.Type), e.Name); i >= 0 {
			return []string{hole(i)}
		}
		values := assignments(in)[e.Name]
		if values == nil {
			values = p.values[e.Name]
		}
		for _, value := range values {
			texts = append(texts, p.strings(value, in, depth+1)...)
		}
		if values != nil {
			return texts
		}
	}
	return []string{unknown}
}
