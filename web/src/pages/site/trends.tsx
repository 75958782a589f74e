import { apiRoot, get, path } from "../../api/client";
import { useResource } from "../../api/resource";
import type { Point, Series } from "../../api/types";
import { useConnection, useLiveValue } from "../../live/hooks";
import { duration, number } from "../../model/format";
import { divide, fixedRange, rangeOr, spanOf, spanQuery, type Span } from "../../model/range";
import { labelOf, unitOf, valueOf, valueText } from "../../model/reading";
import { toTrace, type Trace } from "../../model/series";
import { minute, stamp } from "../../model/time";
import { Chart } from "../../ui/chart";
import type { Mark } from "../../ui/chart-options";
import { RangePicker } from "../../ui/controls";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { setQuery, useQuery } from "../../ui/router";
import type { SiteProps } from "../../ui/site";
import { trendPoints } from "./values";

const presets = ["1h", "6h", "24h", "7d", "30d", "90d"];
/** About one step for each pixel. */
const mostSteps = 900;
const edge: Mark = { kind: "edge", colour: "band" };

interface TrendData {
  trace: Trace;
  span: Span;
  /** In seconds; undefined for single readings. */
  step?: number;
  /** Quarter hours stand in for readings that have been deleted. */
  coarse?: boolean;
  /** Stored readings in the range failed their checksum. */
  damaged?: boolean;
}

export function Trends({ site, zone }: SiteProps) {
  useLiveValue(() => site.points);
  const query = useQuery();
  const range = rangeOr(query.get("range"), "24h");
  const points = trendPoints(site, query);
  const picker = (
    <RangePicker
      label="Trend range"
      value={range}
      presets={presets}
      zone={zone}
      onChange={(range) => setQuery({ range })}
    />
  );
  return (
    <Panel
      title="Trends"
      note={matchMedia("(hover: none)").matches ? "touch a chart to read it" : "drag across a chart to zoom"}
      tools={picker}
    >
      {points.map((point) => (
        <Trend key={point.name} site={site} zone={zone} point={point} range={range} />
      ))}
      {points.length === 0 && <Empty title="No point chosen">Tick one under Live values to see its history.</Empty>}
      <Downloads site={site.id} points={points} range={range} />
    </Panel>
  );
}

function Downloads({ site, points, range }: { site: string; points: Point[]; range: string }) {
  const { state } = useConnection();
  const link = (label: string, some: Point[]) => {
    const address = () => {
      const query = new URLSearchParams(spanQuery(spanOf(range, state.now())));
      for (const { name } of some) query.append("point", name);
      return `${apiRoot}${path`/sites/${site}/readings.csv`}?${query.toString()}`;
    };
    // A range that ends now has moved on since the page was drawn.
    return (
      <a href={address()} download onClick={(event) => (event.currentTarget.href = address())}>
        {label}
      </a>
    );
  };
  return (
    <p class="note">
      Download this range as CSV: {points.length > 0 && [link("these points", points), " or "]}
      {link("all points", [])}
    </p>
  );
}

async function loadTrend(site: string, point: Point, span: Span, signal: AbortSignal): Promise<TrendData> {
  const divided = divide(span, mostSteps);
  // Only a short range is read whole: a point may report far more often than `every`, its longest gap.
  const step = divided.step > Math.min(point.every ?? 1, 10) ? divided.step : undefined;
  const query = { point: point.name, step, ...spanQuery(step ? divided : span) };
  const series = await get<Series>(path`/sites/${site}/series`, query, signal);
  const trace = toTrace(series, 1000 * Math.max(step ?? 0, point.every ?? 60));
  return { trace, span, step, coarse: series.coarse, damaged: series.damaged };
}

function Trend({ site, zone, point, range }: SiteProps & { point: Point; range: string }) {
  const { state } = useConnection();
  const newest = useLiveValue(() => valueOf(site, point.name)?.t);
  const span = spanOf(range, state.now());
  // Asking again, where appending the newest value would not, also brings the scans that came batched with it.
  const trend = useResource(range, (signal) => loadTrend(site.id, point, spanOf(range, state.now()), signal), {
    when: span.to > state.now() - minute ? newest : undefined,
    gapMs: Math.min(minute, Math.max(2000, 250 * divide(span, mostSteps).step)),
    everyMs: minute,
  });
  const step = trend.data?.step;
  const orQuarter = trend.data?.coarse ? ", or 15 min where readings were deleted" : "";
  return (
    <figure class="trend">
      <figcaption>
        <strong>{labelOf(point)}</strong> <span class="note">{unitOf(point)}</span>
        {step && <span class="note last">mean, minimum and maximum of each {duration(step * 1000) + orQuarter}</span>}
      </figcaption>
      {trend.data?.damaged && <p class="note">Some stored readings in this range are damaged, and are left out.</p>}
      <Loaded resource={trend}>{(data) => <TrendChart {...data} point={point} zone={zone} />}</Loaded>
    </figure>
  );
}

function TrendChart({ trace, span, point, zone }: TrendData & { point: Point; zone: string }) {
  if (trace[1].every((v) => v === null)) {
    return <Empty title="No good readings in this range">Choose a longer one.</Empty>;
  }
  const describe = (_: number, row: number) => {
    const [t, mean, min, max] = trace.map((column) => column[row]);
    if (typeof t !== "number") return [];
    if (typeof mean !== "number") return [stamp(t, zone), "no good reading"];
    const varied = typeof min === "number" && typeof max === "number" && min < max;
    const spread = varied ? ` (${number(min)} to ${number(max)})` : "";
    return [stamp(t, zone), `${varied ? number(mean) : valueText(point, mean)} ${unitOf(point)}${spread}`];
  };
  return (
    <Chart
      label={`Trend of ${labelOf(point)}`}
      data={trace}
      marks={[{ kind: point.bool ? "steps" : "line", colour: "plot" }, edge, edge]}
      scale={point.bool ? "bool" : "free"}
      span={span}
      zone={zone}
      height={point.bool ? 90 : 176}
      describe={describe}
      onZoom={(zoomed) => setQuery({ range: fixedRange(zoomed) })}
    />
  );
}
