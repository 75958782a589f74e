package outagelog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// precedence decides between rows that overlap: the first listed wins.
var precedence = [...]wire.AssetState{
	wire.ForcedOutage, wire.MaintenanceOutage, wire.PlannedOutage, wire.Unknown, wire.NoResource, wire.Reserve, wire.InService,
}

func stateList() string {
	var names []string
	for _, s := range precedence {
		names = append(names, string(s))
	}
	return strings.Join(names, ", ")
}

// stateKey folds a state's spelling: "Planned Outage" is "planned".
func stateKey(text string) string {
	key := table.Fold(text)
	if short := strings.TrimSuffix(key, "outage"); short != "" {
		return short
	}
	return key
}

// stateWords maps each stateKey to its state, the user's own on top.
func stateWords(own map[string]string) (map[string]wire.AssetState, error) {
	states := map[string]wire.AssetState{}
	for state, words := range map[wire.AssetState]string{
		wire.ForcedOutage:      "forced fo u1 u2 u3 sf unplanned unscheduled outage fault faulted failure failed trip tripped tripping breakdown emergency down",
		wire.MaintenanceOutage: "maintenance maint mo",
		wire.PlannedOutage:     "planned po scheduled plannedmaintenance scheduledmaintenance plannedshutdown overhaul",
		wire.Unknown:           "unknown nodata",
		wire.NoResource:        "noresource nosun nowind nowater night",
		wire.Reserve:           "reserve rs reserveshutdown standby idle",
		wire.InService:         "inservice running operating online up",
	} {
		for word := range strings.FieldsSeq(words) {
			states[word] = state
		}
	}
	added := map[string]wire.AssetState{}
	for word, name := range own {
		state := states[stateKey(name)]
		if !slices.Contains(precedence[:], state) {
			return nil, fmt.Errorf("--state: %s is not one of %s", table.Quote(name), stateList())
		}
		added[stateKey(word)] = state
	}
	for word, state := range added {
		states[word] = state
	}
	return states, nil
}
