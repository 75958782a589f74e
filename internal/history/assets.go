package history

import (
	"context"
	"slices"
	"unicode/utf8"

	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxCapacity  = 1e8 // kW
	maxCustomers = 1_000_000_000
	maxKind      = 64 // characters
)

// ListedAsset is an asset with what the cloud has been told of it.
type ListedAsset struct {
	Site     string `json:"site"`
	SiteName string `json:"site_name"`
	Asset    string `json:"asset"`
	Kind     string `json:"kind"`
	Timezone string `json:"timezone"`
	Counter  string `json:"counter"`
	record.Properties
}

// List gives the properties of a group's assets.
func (s *Service) List(ctx context.Context, group []Asset) ([]ListedAsset, error) {
	properties, err := s.store.AssetProperties(ctx)
	list := make([]ListedAsset, len(group))
	for i, a := range group {
		list[i] = ListedAsset{a.Site, a.SiteName, a.Name, a.Kind, a.Zone.String(), a.Energy, properties[a.Ref]}
	}
	return list, err
}

// SetProperties checks and stores a change, and returns all the asset's properties.
func (s *Service) SetProperties(ctx context.Context, asset store.Ref, c record.PropertyChange) (p record.Properties, err error) {
	switch {
	case c.Capacity != nil && (*c.Capacity < 0 || *c.Capacity > maxCapacity):
		return p, invalid("the capacity is in kW, from 0 (not known) to %.0f", maxCapacity)
	case c.Customers != nil && (*c.Customers < 0 || *c.Customers > maxCustomers):
		return p, invalid("the number of customers is from 0 to %d", maxCustomers)
	}
	if c.Kind != nil {
		kind, err := cleanKind(*c.Kind)
		if err != nil {
			return p, err
		}
		differs := func(a wire.AssetInfo) bool { return a.Name == asset.Name && a.Kind != "" && a.Kind != kind }
		if slices.ContainsFunc(s.fleet.Description(asset.Site).Assets, differs) {
			return p, invalid("the site file gives the kind of %s; change it there", asset.Name)
		}
		c.Kind = &kind
	}
	p, err = s.store.SetAssetProperties(ctx, asset, c, s.publish)
	if err == nil {
		s.changed(asset)
	}
	return p, err
}

func cleanKind(kind string) (string, error) {
	if utf8.RuneCountInString(kind) > maxKind {
		return "", invalid("a kind has up to %d characters", maxKind)
	}
	return oneLine(kind), nil
}
