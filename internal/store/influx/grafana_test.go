package influx

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/goccy/go-yaml"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func TestEachQueryOfTheGrafanaDashboardGivesRows(t *testing.T) {
	t.Run("default policy", func(t *testing.T) { eachQueryGivesRows(newRig(t, store.InfluxCopy), `FROM "`) })
	t.Run("named policy", func(t *testing.T) { // changed as the manual says
		r := newRig(t, store.InfluxCopy)
		r.useBucket("a")
		eachQueryGivesRows(r, `FROM "a"."`)
	})
}

func eachQueryGivesRows(r *rig, from string) {
	t := r.t
	r.scans("drive.frequency", time.Hour, append(ramp(30), reading.Value{Quality: reading.NoReply})...)
	r.store(wire.Record{Time: r.now.Add(-time.Hour), State: &wire.State{Asset: "pump", Is: wire.InService}},
		wire.Record{Time: r.now.Add(-time.Hour), Alarm: &wire.Alarm{Name: "trip", Active: true, Priority: wire.High}})
	r.ship()

	read := func(name string) []byte {
		data, err := os.ReadFile("../../../deploy/grafana/" + name)
		r.check(err)
		return data
	}
	type item struct {
		Datasource struct{ UID string }
		Query      string
		Targets    []struct{ Query string }
	}
	var (
		dashboard struct {
			Templating struct{ List []item }
			Panels     []item
		}
		provided struct {
			Datasources []struct{ UID string }
			Providers   []struct{ Type string }
		}
	)
	r.check(json.Unmarshal(read("forewarn.json"), &dashboard))
	r.check(yaml.Unmarshal(read("provisioning/datasources/forewarn.yaml"), &provided))
	r.check(yaml.Unmarshal(read("provisioning/dashboards/forewarn.yaml"), &provided))
	if len(dashboard.Panels) == 0 || len(provided.Datasources) != 1 || len(provided.Providers) != 1 {
		t.Fatalf("%+v, %+v", dashboard, provided)
	}
	grafana := strings.NewReplacer(`FROM "`, from, "${site:regex}", "se2", "${point:regex}", `drive\.frequency`, "$timeFilter", "time >= now() - 24h and time <= now()", "$__interval", "1m")
	for _, it := range append(dashboard.Templating.List, dashboard.Panels...) {
		for _, target := range it.Targets {
			it.Query = target.Query
		}
		filled := false
		for _, row := range r.rows(grafana.Replace(it.Query)) {
			filled = filled || row[len(row)-1] != nil
		}
		if !filled || len(it.Targets) > 1 || it.Datasource.UID != provided.Datasources[0].UID {
			t.Errorf("%+v: has rows: %v", it, filled)
		}
	}
}
