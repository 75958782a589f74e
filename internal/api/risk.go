package api

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/reliability/fit"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/assetrisk"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// maxLevels bounds the states of a unit whose moves are counted.
const maxLevels = 20

// presentState is unknown for an asset that its site does not list.
func (s *server) presentState(asset store.Ref) (wire.AssetState, error) {
	view, err := s.site(asset.Site)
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

func (s *server) assetRisk(r *request) (any, error) {
	state, err := s.presentState(r.asset()[0])
	if err != nil {
		return nil, err
	}
	return s.AssetRisk.Risk(r.Context(), r.asset()[0], state)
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
}

func (s *server) rankAssets(r *request) (any, error) {
	limit, err := r.limit()
	if err != nil {
		return nil, err
	}
	first, err := r.count("rank", 1)
	if err != nil {
		return nil, err
	}
	site, kind, tag := r.param("site"), r.param("kind"), r.param("tag")
	all, taken := s.AssetRisk.Ranked()
	assets, kinds, total := []rankedAsset{}, map[string]bool{}, int64(0)
	for _, e := range all {
		kinds[e.Kind] = true
		if site != "" && e.Site != site || kind != "" && e.Kind != kind || tag != "" && !slices.Contains(s.Fleet.Tags(e.Site), tag) {
			continue
		}
		total++
		if total < first || len(assets) == limit {
			continue
		}
		a := rankedAsset{Site: e.Site, Asset: e.Name, Kind: e.Kind, Failures: e.Record.Failures.Events, AvailableHours: e.Record.Failures.Hours,
			Peers: e.Failure.Peers, TooLittleHistory: e.Failure.TooLittle()}
		a.State, _ = s.presentState(e.Ref)
		if !a.TooLittleHistory {
			a.FailureRate, a.Failure = e.Failure.Estimate(), e.Failure.Horizons()
		}
		assets = append(assets, a)
	}
	delete(kinds, "")
	answer := map[string]any{"assets": assets, "total": total, "kinds": append([]string{}, slices.Sorted(maps.Keys(kinds))...), "estimated": nil}
	if !taken.IsZero() {
		answer["estimated"] = taken.UTC()
	}
	return answer, nil
}

// refParam reads a parameter written SITE/NAME. It is the zero Ref if absent.
func (r *request) refParam(name string) (store.Ref, error) {
	ref := livemodel.Ref(r.param(name))
	if ref.Name == "" && r.param(name) != "" {
		return ref, badRequest("%s=%.200q is not written as SITE/NAME", name, r.param(name))
	}
	return ref, nil
}

// historyFit is a fit, or why there is none.
type historyFit struct {
	*fit.Result
	Problem string `json:"problem,omitempty"`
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

func (s *server) fitHistory(r *request) (any, error) {
	asset, err := r.refParam("asset")
	if err != nil {
		return nil, err
	}
	assets, kind := []store.Ref{asset}, r.param("kind")
	if (kind == "") == (asset.Name == "") {
		return nil, badRequest("give either asset=SITE/NAME or kind=KIND")
	} else if kind != "" {
		assets = s.AssetRisk.OfKind(kind)
		if len(assets) == 0 {
			return nil, refuse(http.StatusNotFound, "no asset is of the kind %.200q", kind)
		}
	}
	lives, err := s.AssetRisk.Lives(r.Context(), assets)
	if err != nil {
		return nil, err
	}
	return map[string]any{"assets": lives.Assets, "left_out": len(assets) - lives.Assets,
		"life": fitLives(r.Context(), lives.ToFailure), "repair": fitLives(r.Context(), lives.ToRepair)}, nil
}

// output reads which unit's moves are asked for.
func (r *request) output() (o assetrisk.Output, err error) {
	o.Asset, err = r.refParam("asset")
	if err != nil {
		return o, err
	}
	o.Point, err = r.refParam("point")
	if err != nil {
		return o, err
	}
	valid := true
	for text := range strings.SplitSeq(r.param("levels"), ",") {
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

func (s *server) fitTransitions(r *request) (any, error) {
	output, err := r.output()
	if err != nil {
		return nil, err
	}
	moves, err := s.AssetRisk.Moves(r.Context(), output, time.Now())
	if err != nil {
		return nil, err
	}
	type move struct {
		From  float64            `json:"from"`
		To    float64            `json:"to"`
		Count int                `json:"count"`
		Rate  *forecast.Estimate `json:"rate"`
	}
	var all []move
	for i, from := range output.Levels {
		for j, to := range output.Levels {
			if c := moves.Count(i, j); i != j {
				all = append(all, move{from, to, c.Events, c.Alone().Estimate()})
			}
		}
	}
	return map[string]any{"levels": output.Levels, "hours": moves.Hours, "moves": all}, nil
}
