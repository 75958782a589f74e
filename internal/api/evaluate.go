package api

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/reliability"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// evaluator keeps models from taking the processor and memory that alarms need.
type evaluator struct {
	admitted chan struct{} // requests being read, waiting or running
	running  chan struct{}
	wait     time.Duration // for a turn to run
	limit    time.Duration // of one evaluation
}

func newEvaluator() *evaluator {
	return &evaluator{admitted: make(chan struct{}, 16), running: make(chan struct{}, 2), wait: time.Second, limit: 30 * time.Second}
}

func (s *server) evaluationRoutes() []route { return newEvaluator().routes() }

func (e *evaluator) routes() []route {
	return subject("models",
		declare("POST /models/eval", auth.Viewer, siteless, "Evaluate a model file, or an Open-PSA fault tree", e.evaluateModel).
			takesFile("application/yaml", "application/xml").
			refuses(http.StatusTooManyRequests, "Two evaluations are running").refuses(http.StatusServiceUnavailable, "It took over 30 s"),
	)
}

type simulation struct {
	Simulate string `query:"simulate" as:"integer" doc:"Runs of a simulation to check it by"`
	Seed     string `query:"seed" as:"integer"`
}

func (e *evaluator) evaluateModel(r *request, in simulation) (*reliability.Result, error) {
	options, err := in.options()
	if err != nil {
		return nil, err
	}
	select {
	case e.admitted <- struct{}{}:
		defer func() { <-e.admitted }()
	default:
		return nil, tooManyModels(r)
	}
	raw, err := modelText(r)
	if err != nil {
		return nil, err
	}
	select {
	case e.running <- struct{}{}:
		defer func() { <-e.running }()
	case <-time.After(e.wait):
		return nil, tooManyModels(r)
	}
	ctx, cancel := context.WithTimeout(r.Context(), e.limit)
	defer cancel()
	m, err := reliability.Parse(raw)
	var result *reliability.Result
	if err == nil {
		result, err = reliability.Evaluate(ctx, m, options)
	}
	if bad, ok := errors.AsType[*model.Error](err); ok {
		return nil, &refusal{status: http.StatusBadRequest, text: bad.Error(), more: map[string]any{"line": bad.Line}}
	} else if errors.Is(err, context.DeadlineExceeded) {
		return nil, refuse(http.StatusServiceUnavailable, "the model took longer than %s; ask for fewer times or runs, or use cloud model eval", e.limit)
	}
	return result, err
}

func tooManyModels(r *request) error {
	r.w.Header().Set("Retry-After", "5")
	return refuse(http.StatusTooManyRequests, "other models are being evaluated; try again shortly")
}

func (in simulation) options() (o reliability.Options, err error) {
	if text := in.Simulate; text != "" {
		o.Simulate, err = strconv.Atoi(text)
		if err != nil || o.Simulate < 0 || o.Simulate > reliability.MaxRuns {
			return o, badRequest("simulate=%.60q is not a number of runs from 0 to %d", text, reliability.MaxRuns)
		}
	}
	o.Seed = 1
	if text := in.Seed; text != "" {
		o.Seed, err = strconv.ParseUint(text, 10, 64)
		if err != nil {
			return o, badRequest("seed=%.60q is not a whole number of 0 or more", text)
		}
	}
	return o, nil
}

// modelText reads a body that is a model's file as it stands.
func modelText(r *request) ([]byte, error) {
	connection := http.NewResponseController(r.w)
	_ = connection.SetReadDeadline(time.Now().Add(time.Minute))
	raw, err := io.ReadAll(http.MaxBytesReader(r.w, r.Body, model.MaxFile))
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, refuse(http.StatusRequestEntityTooLarge, "the model is longer than %d bytes", model.MaxFile)
	} else if err != nil {
		return nil, badRequest("the model did not arrive whole: %.200s", err)
	}
	_ = connection.SetReadDeadline(time.Time{}) // or its passing would cancel the evaluation
	return raw, nil
}
