import { useLayoutEffect } from "preact/hooks";
import type { Figures } from "../../api/types";
import { useLiveValue } from "../../live/hooks";
import { plural } from "../../model/format";
import { rangeOr } from "../../model/range";
import { browserZone } from "../../model/time";
import { RangePicker } from "../../ui/controls";
import { FigureList, periods, useHistory } from "../../ui/figures";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { Link, setQuery, useQuery, useTitle } from "../../ui/router";
import { useMayOnAll } from "../../ui/session";
import { Counts } from "./counts";
import { DayCharts } from "./day";
import { SiteList } from "./list";
import { preloadMap } from "./map-canvas";

export function FleetPage() {
  useTitle("Fleet");
  const known = useLiveValue((live) => live.snapshots > 0);
  const empty = useLiveValue((live) => live.sites.size === 0);
  const admin = useMayOnAll("admin");
  // A link to the map fetches its code while the sites are on their way.
  useLayoutEffect(() => {
    if (new URLSearchParams(location.search).get("view") === "map") preloadMap();
  }, []);
  if (!known) return <Empty title="Waiting for the cloud">The fleet appears as soon as the connection is made.</Empty>;
  if (empty) {
    return (
      <Empty title="No sites yet">
        {admin ? <Link href="/admin">Add your first site</Link> : "Ask an admin to add one"}, then start its gateway.
      </Empty>
    );
  }
  return (
    <>
      <h1 class="unseen">Fleet</h1>
      <Counts />
      <div class="fleet-summary">
        <DayCharts />
        <FleetIndices />
      </div>
      <SiteList />
    </>
  );
}

function FleetIndices() {
  const period = rangeOr(useQuery().get("period"), "30d");
  const figures = useHistory<Figures>("/indices", period);
  const picker = (
    <RangePicker
      label="Period"
      value={period}
      presets={periods}
      zone={browserZone()}
      onChange={(period) => setQuery({ period })}
    />
  );
  return (
    <Panel title="Indices" note={figures.data && plural(figures.data.assets, "asset")} tools={picker}>
      <Loaded resource={figures}>{(data) => <FigureList figures={data} />}</Loaded>
    </Panel>
  );
}
