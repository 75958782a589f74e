import { useMemo } from "preact/hooks";
import type uPlot from "uplot";
import { count, plural } from "../../model/format";
import { day } from "../../model/time";
import { Chart } from "../../ui/chart";
import { Segments, Select, type Option } from "../../ui/controls";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { Link, setQuery, useQuery } from "../../ui/router";
import { MajorEvents } from "./major-events";
import { af, assetMeasures, measuresOf, supplyMeasures, textOf, type Measure } from "./measures";
import { AssetFigures, Causes, PeriodFigures, Tiles } from "./parts";
import { addMonths, daysIn, monthName } from "./period";
import { exportLink, linkIn, useScoped, type Scope } from "./scope";
import { SetAside } from "./set-aside";
import type { Report } from "./types";

const measures = [...assetMeasures, ...supplyMeasures];
const sortable = [
  "af",
  "for",
  "failures",
  "mttr",
  "mtbf",
  "sr",
  "sf",
  "energy",
  "water",
  "capacity_factor",
  "coverage",
  "saidi",
];
const options = (list: Measure[]) => list.map(({ key, name }): Option => [key, name]);
const measureOf = (key: string | null, among: Measure[]) => among.find((measure) => measure.key === key) ?? af;

/** The API divides up to three years into days. */
const mostDays = 1090;
const worstShown = 10;

export function Overview({ scope }: { scope: Scope }) {
  const query = useQuery();
  const days = daysIn(scope.period);
  const wanted = query.get("by") ?? (days > 120 ? "month" : "day");
  const by = wanted === "day" && days <= mostDays ? "day" : "month";
  const sorts = measures.filter(({ key }) => sortable.includes(key));
  const sort = measureOf(query.get("sort"), sorts);
  const limit = query.has("more") ? 10 * worstShown : worstShown;
  const asked = { ...scope.query, by, sort: sort.key, limit, major_events: query.has("major") ? "1" : "" };
  const resource = useScoped<Report>(scope, "/indices/report", asked);
  const content = (report: Report) => {
    const { figures } = report;
    if (figures.assets === 0) return <NoAssets scope={scope} />;
    const offered = [...measuresOf(figures), ...(figures.supply ? supplyMeasures : [])];
    return (
      <div class="indices-grid">
        <Panel
          title="Figures"
          note={`${plural(figures.assets, "asset")}. Choose a figure to see the intervals behind it.`}
          tools={<Downloads query={{ ...scope.query, by }} />}
        >
          <Tiles measures={measuresOf(figures)} figures={figures} scope={scope} />
          <SetAside report={report} />
        </Panel>
        {figures.supply && (
          <Panel
            title="Supply to customers"
            note={`${plural(figures.supply.customers, "customer")}, over this period`}
            tools={
              <label>
                <input
                  type="checkbox"
                  checked={query.has("major")}
                  onChange={() => setQuery({ major: query.has("major") ? "" : "1" })}
                />{" "}
                Major event days
              </label>
            }
          >
            <Tiles measures={supplyMeasures} figures={figures} scope={scope} />
            {figures.supply.major_events && <MajorEvents events={figures.supply.major_events} scope={scope} />}
          </Panel>
        )}
        <div class="indices-pair">
          <Trend report={report} scope={scope} by={by} among={offered} daily={days <= mostDays} />
          <Panel title="Outage hours by root cause">
            <Causes report={report} scope={scope} />
          </Panel>
        </div>
        {figures.assets > 1 && (
          <Panel
            title="Worst performers"
            note={`${count(report.assets.length)} of ${count(figures.assets)}`}
            tools={
              <>
                <span class="note">by</span>
                <Select
                  label="Rank by"
                  value={sort.key}
                  options={options(sorts.filter((measure) => offered.includes(measure)))}
                  onChange={(sort) => setQuery({ sort })}
                />
              </>
            }
          >
            <AssetFigures report={report} scope={scope} extra={sort} />
            {figures.assets > limit && limit === worstShown && (
              <div class="pager">
                <button type="button" onClick={() => setQuery({ more: "1" })}>
                  Show more
                </button>
              </div>
            )}
          </Panel>
        )}
      </div>
    );
  };
  return <Loaded resource={resource}>{content}</Loaded>;
}

export function NoAssets({ scope }: { scope: Scope }) {
  return (
    <Empty title="No assets in this group">
      List them under <code>assets:</code> in a site file, or{" "}
      <Link href={linkIn(scope, "import")}>import an outage log</Link>.
    </Empty>
  );
}

export function Downloads({ query }: { query: Scope["query"] }) {
  return (
    <span class="downloads">
      <span class="note">Export</span>
      <a href={exportLink({ ...query, format: "xlsx" })} download>
        Excel
      </a>
      <a href={exportLink({ ...query, format: "csv" })} download>
        CSV
      </a>
    </span>
  );
}

interface TrendProps {
  report: Report;
  scope: Scope;
  by: string;
  among: Measure[];
  daily: boolean;
}

function Trend({ report, scope, by, among, daily }: TrendProps) {
  const measure = measureOf(useQuery().get("trend"), among);
  const { periods } = report;
  // Dates are plotted as midnights in UTC. The last point only closes the last period.
  const { data, span } = useMemo(() => {
    const last = periods.at(-1)?.date ?? "1970-01-01";
    const times = [
      ...periods.map(({ date }) => Date.parse(date)),
      by === "month" ? Date.parse(addMonths(last, 1)) : Date.parse(last) + day,
    ];
    const values = periods.map(({ figures }) => measure.value(figures));
    const data: uPlot.AlignedData = [times, [...values, measure.amount ? null : (values.at(-1) ?? null)]];
    return { data, span: { from: times[0] ?? 0, to: times.at(-1) ?? 0 } };
  }, [periods, measure, by]);
  // A free scale would put a constant 100% halfway up to 200.
  const flat = new Set(periods.flatMap(({ figures }) => measure.value(figures) ?? [])).size < 2;
  const describe = (t: number) => {
    const at = periods.filter(({ date }) => Date.parse(date) <= t).at(-1);
    return at ? [by === "month" ? monthName(at.date) : at.date, textOf(measure, at.figures)] : [];
  };
  const steps: Option[] = [
    ["day", "By day"],
    ["month", "By month"],
  ];
  const tools = (
    <>
      <Select label="Figure" value={measure.key} options={options(among)} onChange={(trend) => setQuery({ trend })} />
      {daily && <Segments label="Step" value={by} options={steps} onChange={(by) => setQuery({ by })} />}
    </>
  );
  return (
    <Panel title="Trend" tools={tools}>
      <Chart
        label={`${measure.name} by ${by}`}
        data={data}
        marks={[{ kind: measure.amount ? "bars" : "steps", colour: "plot" }]}
        scale={measure.key === "failures" ? "count" : measure.amount || flat ? "amount" : "free"}
        span={span}
        zone="UTC"
        height={220}
        describe={describe}
      />
      <details class="indices-details">
        <summary>As a table</summary>
        <PeriodFigures report={report} scope={scope} by={by} extra={measure} />
      </details>
    </Panel>
  );
}
