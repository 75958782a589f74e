package api

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"
)

const referenceHead = `# Routes

<!-- Generated from the routes in internal/api. To write it afresh: cd web && npm run api -->

Every path is under ` + "`" + prefix + "`" + `. ` + "`GET /openapi.json`" + ` gives each route's parameters, body and answer.

**Role** is the lowest that may call the route. **Scope** is how it treats a caller who is limited to some sites:

| Scope | A limited caller |
|---|---|
| site | gets 404 for any other site |
| filtered | gets only what belongs to their sites, and 404 for the rest |
| fleet | gets 403 |
| none | is treated like any other, as the route has nothing of any site |
`

// Reference lists the routes for the manual, in Markdown.
func Reference() string {
	var subjects []string
	rows := map[string]string{}
	for _, d := range (&server{}).routes() {
		if rows[d.subject] == "" {
			subjects = append(subjects, d.subject)
		}
		var query []string
		for _, f := range reflect.VisibleFields(d.in) {
			if name := f.Tag.Get("query"); name != "" {
				query = append(query, "`"+name+"`")
			}
		}
		rows[d.subject] += fmt.Sprintf("| `%s` | %s | %s | %s | %s |\n", d.pattern, cmp.Or(d.role, "open"), d.scoping, d.summary, strings.Join(query, " "))
	}
	var page strings.Builder
	page.WriteString(referenceHead)
	for _, name := range subjects {
		fmt.Fprintf(&page, "\n## %s\n\n| Route | Role | Scope | Does | Query |\n|---|---|---|---|---|\n%s", strings.ToUpper(name[:1])+name[1:], rows[name])
	}
	return page.String()
}
