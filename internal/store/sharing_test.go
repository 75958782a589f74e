package store

import (
	"testing"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestOnlyEqualListsOfPointsAreShared(t *testing.T) {
	points := func(state string) []wire.PointInfo {
		return []wire.PointInfo{{Name: "drive.fault", States: map[string]string{"2": state}}}
	}
	var lists pointLists
	first := lists.share(points("Dry run"))
	if second := lists.share(points("Dry run")); &second[0] != &first[0] {
		t.Error("an equal list was not shared")
	}
	if other := lists.share(points("Overload")); other[0].States["2"] != "Overload" {
		t.Errorf("a site was given another's names: %v", other)
	}
}
