package history

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func fold(name string) string { return strings.ToLower(oneLine(name)) }

// logName is how a log names an asset.
type logName struct{ substation, asset string }

func (n logName) String() string {
	if n.substation == "" {
		return n.asset
	}
	return n.substation + "/" + n.asset
}

// placer says which asset each name in a log stands for.
type placer struct {
	Upload
	assets map[string][]fleet.Asset  // by folded name
	sites  map[string]string         // ids, by folded id and name; empty for a name that several have
	zones  map[string]*time.Location // by site
}

func (s *Service) newPlacer(u Upload) *placer {
	p := &placer{Upload: u, assets: map[string][]fleet.Asset{}, sites: map[string]string{}, zones: map[string]*time.Location{}}
	for _, a := range s.fleet.Assets() {
		p.assets[fold(a.Name)] = append(p.assets[fold(a.Name)], a)
	}
	sites := s.fleet.Sites()
	for _, site := range sites {
		p.zones[site.ID] = cmp.Or(s.zone(site.Timezone), time.UTC)
		if _, taken := p.sites[fold(site.Name)]; taken {
			p.sites[fold(site.Name)] = ""
		} else {
			p.sites[fold(site.Name)] = site.ID
		}
	}
	for _, site := range sites {
		p.sites[fold(site.ID)] = site.ID
	}
	return p
}

// target gives the site for a name, or none, and the asset there. named says
// that the log or its sender chose that site for this very name.
func (p *placer) target(n logName) (site, asset string, named bool) {
	site, asset = p.sites[fold(n.substation)], n.asset
	if n.substation == "" {
		site = ""
	}
	if before, after, ok := strings.Cut(n.asset, "/"); ok && p.zones[before] != nil {
		site, asset = before, after
	}
	if target := cmp.Or(p.Assets[n.String()], p.Assets[n.asset]); target != "" {
		before, after, _ := strings.Cut(target, "/")
		site, asset = before, cmp.Or(after, asset)
	}
	if site != "" {
		return site, asset, true
	}
	if same := p.assets[fold(asset)]; p.Site == "" && len(same) == 1 {
		return same[0].Site, asset, false
	}
	return p.Site, asset, false
}

// resolve places a name. shared says that several substations of the log have an
// asset of that name: at one site these keep the substation in theirs.
func (p *placer) resolve(n logName, shared bool) LogAsset {
	site, asset, named := p.target(n)
	if _, exists := p.at(site, n.String()); !named && (shared || exists) {
		site, asset = cmp.Or(p.Site, map[bool]string{true: site}[exists]), n.String()
	}
	known, exists := p.at(site, oneLine(asset))
	a := LogAsset{Name: n.String()}
	switch {
	case site == "" && len(p.assets[fold(asset)]) > 1:
		a.Problem = "several sites have an asset of this name; choose one"
	case site == "":
		a.Problem = "no site has an asset of this name; choose the site to add it to"
	case p.zones[site] == nil:
		a.Problem = fmt.Sprintf("there is no site %.80q", site)
	case strings.Trim(known.Name, ".") == "" || len(known.Name) > wire.MaxName:
		a.Problem = fmt.Sprintf("an asset needs a name of up to %d bytes", wire.MaxName)
	default:
		a.Site, a.Asset, a.New, a.Kind = site, known.Name, !exists, known.Kind
	}
	return a
}

// at is the asset of that name at a site in any letter case, preferring the same spelling.
func (p *placer) at(site, name string) (asset fleet.Asset, exists bool) {
	asset.Name = name
	for _, known := range p.assets[fold(name)] {
		if known.Site == site && (!exists || known.Name == name) {
			asset, exists = known, true
		}
	}
	return asset, exists
}
