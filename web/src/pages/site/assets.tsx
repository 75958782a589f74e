import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { get, path } from "../../api/client";
import { useResource } from "../../api/resource";
import type { Asset, Figures, Risk, Site } from "../../api/types";
import { useLive, useLiveValue } from "../../live/hooks";
import { chance, dash, duration, percent } from "../../model/format";
import { fixedRange, rangeOr } from "../../model/range";
import { assetPoints, describeReading, labelOf, valueOf } from "../../model/reading";
import { RangePicker } from "../../ui/controls";
import { FigureList, periods, useHistory } from "../../ui/figures";
import { Empty, Heading, Loaded, Panel } from "../../ui/panel";
import { RiskView } from "../../ui/risk";
import { Link, setQuery, useQuery } from "../../ui/router";
import type { SiteProps } from "../../ui/site";
import { ReadingText, StateLabel } from "../../ui/status";
import { viewLink } from "../indices/scope";
import type { NotedHistory } from "../indices/types";
import { Timeline } from "./timeline";
import "./assets.css";

/** Each asset costs two requests, so a long list is shown in parts. */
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

interface AssetProps extends SiteProps {
  asset: Asset;
  period: string;
}

/** One line that says how the asset is doing, and opens to its history. The URL holds which are open. */
function AssetPanel({ site, zone, asset, period }: AssetProps) {
  const route = path`/sites/${site.id}/assets/${asset.name}`;
  const figures = useHistory<Figures>(`${route}/indices`, period, site.id);
  const when = useLiveValue((live) => live.eventCount(site.id));
  const risk = useResource(route, (signal) => get<Risk>(`${route}/risk`, {}, signal), { when, everyMs: 60_000 });
  const query = useQuery();
  const opened = query.has("open") ? query.getAll("open") : site.assets.length === 1 ? [asset.name] : [];
  const open = opened.includes(asset.name);
  const toggle = () => {
    const names = open ? opened.filter((name) => name !== asset.name) : [...opened, asset.name];
    setQuery({ open: names.length > 0 ? names : [""] }, true);
  };
  const link = (view: string) =>
    viewLink(view, { asset: `${site.id}/${asset.name}`, period: figures.data && fixedRange(figures.data.span) });
  const week = risk.data?.state === "forced_outage" || risk.data?.too_little_history ? null : risk.data?.outage?.week;
  return (
    <section class="panel asset" aria-label={asset.name}>
      <header class="asset-line">
        <div>
          <h2>
            {asset.name} {asset.kind !== asset.name && <span class="note">{asset.kind}</span>}
          </h2>
          <PresentState asset={asset} site={site} />
        </div>
        <AssetReadings site={site} asset={asset} />
        <dl>
          <Fact name="Available">{percent(figures.data?.af ?? null)}</Fact>
          <Fact name="Outage in a week">{week ? chance(week.value) : dash}</Fact>
        </dl>
        <button
          type="button"
          aria-expanded={open}
          aria-label={`${open ? "Hide details" : "Details"} of ${asset.name}`}
          onClick={toggle}
        >
          {open ? "Hide details" : "Details"}
        </button>
      </header>
      {open && (
        <>
          <AssetTimeline site={site} zone={zone} asset={asset} period={period} />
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
        </>
      )}
    </section>
  );
}

function Fact({ name, children }: { name: string; children: ComponentChildren }) {
  return (
    <div>
      <dt>{name}</dt>
      <dd>{children}</dd>
    </div>
  );
}

function AssetReadings({ site, asset }: { site: Site; asset: Asset }) {
  const now = useLive().now();
  return (
    <dl class={site.connected ? "asset-readings live-data" : "asset-readings live-data last-known"}>
      {assetPoints(site, asset.name, 3).map((point) => (
        <Fact key={point.name} name={labelOf(point)}>
          <ReadingText point={point} reading={describeReading(point, valueOf(site, point.name), now)} />
        </Fact>
      ))}
    </dl>
  );
}

function AssetTimeline({ site, zone, asset, period }: AssetProps) {
  const states = useHistory<NotedHistory>(path`/sites/${site.id}/assets/${asset.name}/states`, period, site.id);
  return <Loaded resource={states}>{(data) => <Timeline history={data} asset={asset.name} zone={zone} />}</Loaded>;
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
