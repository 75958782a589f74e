import { useState } from "preact/hooks";
import { get, path } from "../../api/client";
import { useResource } from "../../api/resource";
import type { Asset, Figures, Risk, Site } from "../../api/types";
import { useLive, useLiveValue } from "../../live/hooks";
import { duration } from "../../model/format";
import { fixedRange, rangeOr } from "../../model/range";
import { RangePicker } from "../../ui/controls";
import { FigureList, periods, useHistory } from "../../ui/figures";
import { Empty, Heading, Loaded, Panel } from "../../ui/panel";
import { RiskView } from "../../ui/risk";
import { Link, setQuery, useQuery } from "../../ui/router";
import type { SiteProps } from "../../ui/site";
import { StateLabel } from "../../ui/status";
import { viewLink } from "../indices/scope";
import type { NotedHistory } from "../indices/types";
import { Timeline } from "./timeline";

/** Each asset costs three requests, so a long list is shown in parts. */
const assetsAtOnce = 12;

export function Assets({ site, zone }: SiteProps) {
  const assets = useLiveValue(() => site.assets);
  const period = rangeOr(useQuery().get("period"), "7d");
  const [shown, setShown] = useState(assetsAtOnce);
  if (assets.length === 0) {
    return (
      <Panel title="Assets">
        <Empty title="No assets yet">
          List them under <code>assets:</code> in the site file to get a timeline, indices and risk for each.
        </Empty>
      </Panel>
    );
  }
  const picker = (
    <RangePicker
      label="Period"
      value={period}
      presets={periods}
      zone={zone}
      onChange={(period) => setQuery({ period })}
    />
  );
  return (
    <>
      <Heading title="Assets" tools={picker} />
      {assets.slice(0, shown).map((asset) => (
        <AssetPanel key={asset.name} site={site} zone={zone} asset={asset} period={period} />
      ))}
      {assets.length > shown && (
        <button type="button" onClick={() => setShown(shown + assetsAtOnce)}>
          Show more assets ({assets.length - shown} left)
        </button>
      )}
    </>
  );
}

function AssetPanel({ site, zone, asset, period }: SiteProps & { asset: Asset; period: string }) {
  const route = path`/sites/${site.id}/assets/${asset.name}`;
  const states = useHistory<NotedHistory>(`${route}/states`, period, site.id);
  const figures = useHistory<Figures>(`${route}/indices`, period, site.id);
  const when = useLiveValue((live) => live.eventCount(site.id));
  const risk = useResource(route, (signal) => get<Risk>(`${route}/risk`, {}, signal), { when, everyMs: 60_000 });
  const link = (view: string) =>
    viewLink(view, { asset: `${site.id}/${asset.name}`, period: figures.data && fixedRange(figures.data.span) });
  return (
    <Panel
      title={asset.name}
      note={asset.kind !== asset.name && asset.kind}
      tools={<PresentState asset={asset} site={site} />}
    >
      <Loaded resource={states}>{(data) => <Timeline history={data} asset={asset.name} zone={zone} />}</Loaded>
      <div class="asset-figures">
        <div>
          <h3>Indices for the period</h3>
          <Loaded resource={figures}>{(data) => <FigureList figures={data} />}</Loaded>
          <p class="indices-links">
            <Link href={link("")}>All figures</Link>
            <Link href={link("intervals")}>Outages and root causes</Link>
            <Link href={link("work")}>Planned work</Link>
            <Link href={path`/risk/fit?asset=${`${site.id}/${asset.name}`}`}>Fitted lives</Link>
          </p>
        </div>
        <Loaded resource={risk}>{(data) => <RiskView risk={data} />}</Loaded>
      </div>
    </Panel>
  );
}

function PresentState({ asset, site }: { asset: Asset; site: Site }) {
  const now = useLive().now();
  const since = asset.since ? `for ${duration(now - Date.parse(asset.since))}` : "";
  return (
    <span class="live-data">
      <StateLabel state={asset.state} /> <span class="note">{site.connected ? since : "when last heard"}</span>
    </span>
  );
}
