import { useMemo, useState } from "preact/hooks";
import type { Overview } from "../../api/types";
import { useLiveValue } from "../../live/hooks";
import { count, dash, energy, number, plural } from "../../model/format";
import { daySpan, fixedRange, type Span } from "../../model/range";
import { sum } from "../../model/series";
import { addDays, browserZone, clockOf, dateOf, instant } from "../../model/time";
import { Chart } from "../../ui/chart";
import type { Mark, Scale } from "../../ui/chart-options";
import { DayInput } from "../../ui/day-input";
import { useHistory } from "../../ui/figures";
import { Icon } from "../../ui/icon";
import { Loaded, Panel } from "../../ui/panel";
import { setQuery, useQuery } from "../../ui/router";

interface Measure {
  key: "energy" | "running" | "alarms";
  title: string;
  mark: Mark;
  scale: Scale;
  unit?: string;
  headline: (values: (number | null)[]) => string;
  value: (v: number) => string;
}

const tenths = (v: number) => number(Math.round(v * 10) / 10);

const measures: Measure[] = [
  {
    key: "energy",
    title: "Energy produced",
    mark: { kind: "bars", colour: "plot" },
    scale: "amount",
    unit: "kWh",
    headline: (values) => (values.some((v) => v !== null) ? energy(sum(values)) : dash),
    value: energy,
  },
  {
    key: "running",
    title: "Units running",
    mark: { kind: "area", colour: "plot" },
    scale: "count",
    headline: (values) => `peak ${tenths(Math.max(0, ...values.map((v) => v ?? 0)))}`,
    value: (v) => `${tenths(v)} running on average`,
  },
  {
    key: "alarms",
    title: "Alarms raised",
    mark: { kind: "bars", colour: "high-mark" },
    scale: "count",
    headline: (values) => count(sum(values)),
    value: (v) => plural(v, "alarm"),
  },
];

/** The whole fleet through one of the browser's days. */
export function DayCharts() {
  const zone = useMemo(browserZone, []);
  const today = useLiveValue((live) => dateOf(live.now(), zone));
  const asked = useQuery().get("day") ?? "";
  const date = instant(`${asked}T00:00`, zone) > 0 && asked < today ? asked : today;
  const overview = useHistory<Overview>("/overview", fixedRange(daySpan(date, zone)));
  const show = (day: string) => setQuery({ day: day < today ? day : "" });
  const tools = (
    <>
      {date !== today && (
        <button type="button" onClick={() => show(today)}>
          Today
        </button>
      )}
      <button type="button" aria-label="Previous day" onClick={() => show(addDays(date, -1))}>
        <Icon shape="left" />
      </button>
      <DayInput label="Day" value={date} max={today} onChange={show} />
      <button type="button" aria-label="Next day" disabled={date === today} onClick={() => show(addDays(date, 1))}>
        <Icon shape="right" />
      </button>
    </>
  );
  return (
    <Panel title={date === today ? "Today" : "Earlier day"} note={`by quarter hour, ${zone} time`} tools={tools}>
      <Loaded resource={overview}>
        {(data) => (
          <div class="day-charts">
            {measures.map((measure) => (
              <DayChart key={measure.key} measure={measure} overview={data} zone={zone} />
            ))}
          </div>
        )}
      </Loaded>
    </Panel>
  );
}

function DayChart({
  measure,
  overview,
  zone,
}: {
  measure: Measure;
  overview: Overview & { span: Span };
  zone: string;
}) {
  // One kind at a time, or a few generators would flatten hundreds of pumps.
  const kinds = measure.key === "energy" ? overview.energy_by_kind : [];
  const [chosen, choose] = useState(0);
  const values = kinds[chosen]?.energy ?? overview[measure.key];
  const data = useMemo((): [number[], typeof values] => [overview.t.map(Date.parse), values], [overview, values]);
  const step = overview.step * 1000;
  const describe = (t: number) => {
    const row = Math.floor((t - overview.span.from) / step);
    const [start, v] = [data[0][row], values[row]];
    if (start === undefined || typeof v !== "number") return [];
    return [`${clockOf(start, zone)} to ${clockOf(start + step, zone)}`, measure.value(v)];
  };
  const headline = measure.headline(values);
  return (
    <figure>
      <figcaption>
        <span class="note">{kinds.length > 0 ? "Energy" : measure.title}</span> <strong>{headline}</strong>
        {kinds.length > 0 && (
          <select aria-label="Kind of asset" value={chosen} onChange={(e) => choose(Number(e.currentTarget.value))}>
            {kinds.map(({ kind, meters }, i) => (
              <option key={kind} value={i}>
                {kind || "no kind"} ({count(meters)})
              </option>
            ))}
            <option value={-1}>All kinds</option>
          </select>
        )}
      </figcaption>
      <Chart
        label={`${measure.title}: ${headline}`}
        data={data}
        marks={[measure.mark]}
        scale={measure.scale}
        unit={measure.unit}
        span={overview.span}
        zone={zone}
        height={140}
        describe={describe}
      />
    </figure>
  );
}
