package auth

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// Action is one attempt to change something through the API.
type Action struct {
	ID     int64     `json:"id"`
	T      time.Time `json:"t"`
	Who    string    `json:"who"`
	Action string    `json:"action"` // method and path
	Status int       `json:"status"` // of the answer
	Site   string    `json:"site,omitempty"`
	Detail string    `json:"detail,omitempty"`

	Outcome string `json:"outcome" doc:"done, refused or failed; for an order, its status at the sites, or mixed if they differ, or ordered if that is not known"`
	Result  string `json:"result,omitempty" doc:"What the site said, or how many sites have each status"`

	Sites []string `json:"-"` // if it concerns several
	Order Order    `json:"-"`
}

// Order is what an action left to the sites to carry out.
type Order struct{ Kind, ID string }

// Kinds of Order.
const (
	OrderCommand  = "command"
	OrderRevision = "revision"
	OrderRollout  = "rollout"
	OrderUpdate   = "update"
)

// OrderResult is how an Order stands at one site.
type OrderResult struct{ Site, Status, Reason string }

// Conclude sets Outcome and Result. That the cloud took an order says nothing
// of what became of it.
func (a *Action) Conclude(results []OrderResult) {
	a.Outcome, a.Result = "done", ""
	switch {
	case a.Status >= 500:
		a.Outcome = "failed"
	case a.Status >= 400:
		a.Outcome = "refused"
	case a.Order.Kind == "":
	case len(results) == 0:
		a.Outcome = "ordered"
	case len(results) == 1:
		a.Outcome, a.Result = results[0].Status, results[0].Reason
	default:
		counts := map[string]int{}
		for _, r := range results {
			counts[r.Status]++
		}
		var parts []string
		for _, status := range slices.Sorted(maps.Keys(counts)) {
			parts = append(parts, fmt.Sprintf("%d %s", counts[status], strings.ReplaceAll(status, "_", " ")))
		}
		a.Outcome, a.Result = results[0].Status, strings.Join(parts, ", ")
		if len(counts) > 1 {
			a.Outcome = "mixed"
		}
	}
}
