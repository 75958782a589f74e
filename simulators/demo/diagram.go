package demo

import (
	"context"
	"fmt"
	"net/http"
)

// The rates are an engineer's guesses, which hold until there is history.
const gridDiagram = `# Two transformers in parallel, either of which can carry the load.
source 132 kV line > isolator Line isolator (hand closed) > busbar 132 kV
132 kV > breaker H1 (closed protection.t1_breaker) > transformer T1 > breaker L1 (closed io.t1_breaker) > busbar 33 kV
132 kV > breaker H2 (closed protection.t2_breaker) > transformer T2 > breaker L2 (closed io.t2_breaker) > 33 kV
33 kV > feeder Town
33 kV > feeder Harbour
33 kV (show io.load)
T1 (show io.t1_load, show calc.t1_hot_spot, fails 8.76/yr, repair 12h, age calc.t1_loss_of_life)
T2 (show io.t2_load, show calc.t2_hot_spot, fails 8.76/yr, repair 12h, age calc.t2_loss_of_life)
`

// describeGrid gives the grid station its diagram, accepts the model that is
// proposed from it, and adds what a diagram cannot tell.
func (d *demo) describeGrid(ctx context.Context) (err error) {
	call := func(method, route string, body, answer any) {
		if err == nil {
			err = d.api.Call(ctx, method, route, body, answer)
		}
	}
	route := "/sites/" + gridSite + "/diagram"
	var proposal struct {
		Digest string
		Model  int64
	}
	call(http.MethodPut, route, object{"text": gridDiagram}, new(any))
	call(http.MethodGet, route+"/model", nil, &proposal)
	call(http.MethodPut, route+"/model", object{"digest": proposal.Digest}, &proposal)

	route = fmt.Sprint("/models/", proposal.Model)
	model := struct{ Definition object }{object{}}
	call(http.MethodGet, route, nil, &model)
	spec := model.Definition
	spec["name"], spec["limit"] = "Supply from the grid station", 0.01
	spec["weather"] = object{"factor": 20, "point": gridSite + "/io.wind_speed", "above": 17, "lasts": 8}
	call(http.MethodPut, route, spec, new(any))
	return err
}
