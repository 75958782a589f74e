package reliability

import (
	"errors"

	"github.com/forewarn-ews/forewarn/internal/reliability/allocate"
	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

func (e *evaluation) allocate() error {
	if e.Allocate == nil || len(e.At) == 0 {
		return nil
	}
	// Without repair, a leaf's availability is its reliability.
	if err := e.loadAt(e.At[len(e.At)-1]); err != nil {
		return err
	}
	answer, err := allocate.Solve(e.meter, e.Model, e.program)
	if errors.Is(err, budget.ErrExceeded) {
		return &model.Error{Line: e.Allocate.Line, Err: err,
			Cause: "allocate: there are too many combinations to search; list fewer components or lower max_copies"}
	}
	e.result.Allocation = new(Allocation)
	if answer != nil {
		*e.result.Allocation = Allocation{true, answer.Copies, &answer.Cost, &answer.Reliability}
	}
	return err
}
