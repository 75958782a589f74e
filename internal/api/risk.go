package api

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/reliability/fit"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/assetrisk"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// maxLevels bounds the states of a unit whose moves are counted.
const maxLevels = 20

func (s *server) riskRoutes() []route {
	return subject("risk",
		declare("GET /sites/{site}/assets/{asset}/risk", auth.Viewer, bySite, "Give an asset's rates per hour, and its chance of an outage", s.getAssetRisk),
		declare("GET /risk", auth.Viewer, filtered, "List the assets: those under warning first, and then the likeliest to fail", s.rankAssets),
		declare("GET /track-record", auth.Viewer, filtered, "Count the warnings that were confirmed or false, and the failures missed", s.getTrackRecord),
		declare("GET /yields", auth.Viewer, filtered, "Compare the pumps' daily yields, the lowest first", s.listYields),
		declare("GET /fit", auth.Viewer, filtered, "Fit distributions to the history of an asset or a kind", s.fitHistory).through(s.fitting),
		declare("GET /transitions", auth.Viewer, filtered, "Estimate the rates between levels of output", s.fitTransitions).through(s.fitting),
	)
}

// presentState is unknown for an asset that its site does not list.
func (s *server) presentState(r *request, asset store.Ref) (wire.AssetState, error) {
	view, err := s.site(r, asset.Site)
	if err != nil {
		return "", err
	}
	for _, a := range view.Assets {
		if a.Name == asset.Name {
			return a.State, nil
		}
	}
	return wire.Unknown, nil
}

func (s *server) getAssetRisk(r *request, in assetPath) (assetrisk.AssetRisk, error) {
	state, err := s.presentState(r, in.ref())
	if err != nil {
		return assetrisk.AssetRisk{}, err
	}
	return s.AssetRisk.Risk(r.Context(), in.ref(), state)
}

type rankedAsset struct {
	Site             string             `json:"site"`
	Asset            string             `json:"asset"`
	Kind             string             `json:"kind"`
	State            wire.AssetState    `json:"state"`
	Failures         int                `json:"failures"`
	AvailableHours   float64            `json:"available_hours"`
	Peers            int                `json:"peers"`
	TooLittleHistory bool               `json:"too_little_history"`
	FailureRate      *forecast.Estimate `json:"failure_rate"`
	Failure          *forecast.Horizons `json:"failure"`
	Warned           *assetrisk.Warned  `json:"warned"`
}

type ranking struct {
	Assets    []rankedAsset `json:"assets"`
	Total     int64         `json:"total"`
	Warned    int64         `json:"warned" doc:"How many of the total are under warning"`
	Kinds     []string      `json:"kinds"`
	Estimated *time.Time    `json:"estimated"`
}

func (s *server) rankAssets(r *request, in struct {
	assetChoice
	limited
	Rank int64 `query:"rank" doc:"The first place to list, from 1"`
}) (ranking, error) {
	all, taken := s.AssetRisk.Ranked()
	answer, kinds := ranking{Assets: []rankedAsset{}}, map[string]bool{}
	for _, e := range all {
		if e.Kind != "" && s.sees(r, e.Site) {
			kinds[e.Kind] = true
		}
		if !s.chosen(r, in.assetChoice, e.Site, e.Kind) {
			continue
		}
		answer.Total++
		if e.Standing != nil {
			answer.Warned++
		}
		if answer.Total >= in.Rank && len(answer.Assets) < in.limit() {
			answer.Assets = append(answer.Assets, s.ranked(r, e))
		}
	}
	answer.Kinds = append([]string{}, slices.Sorted(maps.Keys(kinds))...)
	if !taken.IsZero() {
		answer.Estimated = new(taken.UTC())
	}
	return answer, nil
}

func (s *server) ranked(r *request, e *assetrisk.Estimate) rankedAsset {
	a := rankedAsset{Site: e.Site, Asset: e.Name, Kind: e.Kind, Failures: e.Record.Failures.Events, AvailableHours: e.Record.Failures.Hours,
		Peers: e.Failure.Peers, TooLittleHistory: e.Failure.TooLittle()}
	a.State, _ = s.presentState(r, e.Ref) // a site that has just gone has no state
	usual := e.Failure
	if a.TooLittleHistory {
		usual = forecast.Rate{}
	}
	a.FailureRate = usual.Estimate()
	a.Failure, a.Warned = e.Forecast(usual)
	return a
}

// refParam reads a parameter written SITE/NAME. It is the zero Ref if absent.
func (s *server) refParam(r *request, name, text string) (store.Ref, error) {
	ref := livemodel.Ref(text)
	if ref.Name == "" && text != "" {
		return ref, badRequest("%s=%.200q is not written as SITE/NAME", name, text)
	}
	if ref.Name != "" && !s.sees(r, ref.Site) {
		return ref, s.checkSite(r, ref.Site)
	}
	return ref, nil
}

// historyFit is a fit, or why there is none.
type historyFit struct {
	*fit.Result `optional:"true"`
	Problem     string `json:"problem,omitempty"`
}

func fitLives(ctx context.Context, lives []fit.Life) historyFit {
	if len(lives) == 0 {
		return historyFit{Problem: "none has been watched yet"}
	}
	result, err := fit.Estimate(ctx, lives, "", fit.DefaultConfidence)
	if err != nil {
		return historyFit{Problem: err.Error()}
	}
	return historyFit{Result: result}
}

type historyFits struct {
	Assets  int        `json:"assets"`
	LeftOut int        `json:"left_out"`
	Life    historyFit `json:"life"`
	Repair  historyFit `json:"repair"`
}

func (s *server) fitHistory(r *request, in struct {
	Asset string `query:"asset" doc:"As SITE/ASSET"`
	Kind  string `query:"kind"`
}) (historyFits, error) {
	asset, err := s.refParam(r, "asset", in.Asset)
	if err != nil {
		return historyFits{}, err
	}
	assets, kind := []store.Ref{asset}, in.Kind
	if (kind == "") == (asset.Name == "") {
		return historyFits{}, badRequest("give either asset=SITE/NAME or kind=KIND")
	} else if kind != "" {
		assets = slices.DeleteFunc(s.AssetRisk.OfKind(kind), func(a store.Ref) bool { return !s.sees(r, a.Site) })
		if len(assets) == 0 {
			return historyFits{}, refuse(http.StatusNotFound, "no asset is of the kind %.200q", kind)
		}
	}
	lives, err := s.AssetRisk.Lives(r.Context(), assets)
	if err != nil {
		return historyFits{}, err
	}
	return historyFits{lives.Assets, len(assets) - lives.Assets, fitLives(r.Context(), lives.ToFailure), fitLives(r.Context(), lives.ToRepair)}, nil
}

type outputQuery struct {
	Point  string `query:"point" required:"true" doc:"As SITE/POINT"`
	Levels string `query:"levels" required:"true" doc:"2 to 20 numbers, with commas"`
	Asset  string `query:"asset" doc:"As SITE/ASSET"`
}

// output reads which unit's moves are asked for.
func (s *server) output(r *request, in outputQuery) (o assetrisk.Output, err error) {
	o.Asset, err = s.refParam(r, "asset", in.Asset)
	if err != nil {
		return o, err
	}
	o.Point, err = s.refParam(r, "point", in.Point)
	if err != nil {
		return o, err
	}
	valid := true
	for text := range strings.SplitSeq(in.Levels, ",") {
		level, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		valid = valid && err == nil && level >= 0 && level <= 1e15 && len(o.Levels) < maxLevels && !slices.Contains(o.Levels, level)
		if valid {
			o.Levels = append(o.Levels, level)
		}
	}
	o.Scale = 1
	if !valid || len(o.Levels) < 2 || o.Point.Name == "" {
		return o, badRequest("give point=SITE/NAME and levels, 2 to %d different outputs of 0 or more such as 0,25,50", maxLevels)
	}
	return o, nil
}

type move struct {
	From  float64            `json:"from"`
	To    float64            `json:"to"`
	Count int                `json:"count"`
	Rate  *forecast.Estimate `json:"rate"`
}

type transitions struct {
	Levels []float64 `json:"levels"`
	Hours  []float64 `json:"hours"`
	Moves  []move    `json:"moves"`
}

func (s *server) fitTransitions(r *request, in outputQuery) (transitions, error) {
	output, err := s.output(r, in)
	if err != nil {
		return transitions{}, err
	}
	moves, err := s.AssetRisk.Moves(r.Context(), output, time.Now())
	if err != nil {
		return transitions{}, err
	}
	var all []move
	for i, from := range output.Levels {
		for j, to := range output.Levels {
			c := moves.Count(i, j)
			if i != j {
				all = append(all, move{from, to, c.Events, c.Alone().Estimate()})
			}
		}
	}
	return transitions{output.Levels, moves.Hours, all}, nil
}
