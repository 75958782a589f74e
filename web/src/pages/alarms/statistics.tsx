import { useMemo } from "preact/hooks";
import type uPlot from "uplot";
import { get, path } from "../../api/client";
import { useResource } from "../../api/resource";
import { useConnection, useLiveValue } from "../../live/hooks";
import { count, dash, duration, percent, plural, roughly } from "../../model/format";
import { divide, fixedRange, rangeOr, spanOf, spanQuery } from "../../model/range";
import { stack } from "../../model/series";
import { browserZone, inZone, minuteStamp, zoneOffset } from "../../model/time";
import { Chart } from "../../ui/chart";
import { RangePicker } from "../../ui/controls";
import { periods } from "../../ui/figures";
import { choose } from "../../ui/pager";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { Link, setQuery, useQuery, useTitle } from "../../ui/router";
import { SiteLink } from "../../ui/site";
import { PriorityBadge, Status } from "../../ui/status";
import { ZoneNote } from "../../ui/zone";
import { Age, Filters, useFilter } from "./shared";
import type { Stats } from "./types";

const layers = [
  { priority: "low", label: "Low", colour: "low", target: 80 },
  { priority: "medium", label: "Medium", colour: "medium-mark", target: 15 },
  { priority: "high", label: "High", colour: "high-mark", target: 5 },
] as const;

export function StatisticsPage() {
  useTitle("Alarm statistics");
  const { state } = useConnection();
  const zone = browserZone();
  const filter = useFilter();
  const range = rangeOr(useQuery().get("range"), "7d");
  const when = useLiveValue((live) => live.eventCount(filter.site));
  const load = (signal: AbortSignal) => {
    const steps = divide(spanOf(range, state.now()), 100, zoneOffset(state.now(), zone));
    return get<Stats>("/alarms/stats", { ...filter, ...spanQuery(steps), step: steps.step }, signal);
  };
  const stats = useResource(JSON.stringify([filter, range]), load, { when, gapMs: 5000, everyMs: 60_000 });
  return (
    <>
      <header class="page-header">
        <h1>Alarm statistics</h1>
        <span class="note">The targets are for one operator: choose the tag that one person watches.</span>
        <div class="tools">
          <ZoneNote />
          <Link href="/alarms">All alarms</Link>
        </div>
      </header>
      <Filters of="alarms">
        <RangePicker label="Time" value={range} presets={periods} zone={zone} onChange={choose("range")} />
      </Filters>
      <Loaded resource={stats}>
        {(data) => (
          <div class="handling-page">
            <Targets stats={data} />
            <Panel title="Alarms raised" note={data.held > 0 && `without ${count(data.held)} raised while shelved`}>
              <Rates stats={data} zone={zone} />
            </Panel>
            <Panel title="Priority mix">
              <Mix stats={data} />
            </Panel>
            <Panel title="Worst offenders">
              <Worst stats={data} range={range} />
            </Panel>
            <Panel title="Standing alarms" note="active now, for over 24 h">
              <Standing stats={data} />
            </Panel>
          </div>
        )}
      </Loaded>
    </>
  );
}

function Targets({ stats }: { stats: Stats }) {
  const { rate, in_flood: flood, worst_share: share } = stats;
  // Under 200 alarms, any ten of them are over 5%.
  const shareMet = stats.total < 200 ? undefined : (share ?? 0) <= 5;
  const tiles = [
    [
      "Alarms per 10 minutes",
      rate === null ? dash : roughly(rate),
      `peak ${count(stats.peak)}`,
      "about 1, at most 2",
      (rate ?? 0) <= 2,
    ],
    ["Time in flood", percent(flood), plural(stats.floods, "flood"), "under 1%", (flood ?? 0) < 1],
    ["Share of the top ten", percent(share, 0), `of ${plural(stats.total, "alarm")}`, "at most 5%", shareMet],
    ["Chattering alarms", count(stats.chattering), "", "none", stats.chattering === 0],
    ["Standing alarms", count(stats.standing), "", "under 5", stats.standing < 5],
  ] as const;
  return (
    <dl class="alarm-targets">
      {tiles.map(([name, value, note, target, met]) => (
        <div key={name} class="panel">
          <dt class="note">{name}</dt>
          <dd>
            <strong>{value}</strong> <span class="note">{note}</span>
          </dd>
          <dd>
            {met === undefined ? (
              <span class="muted">Too few to judge: {target}</span>
            ) : (
              <Status shape={met ? "check" : "diamond"} tone={met ? "quiet" : "medium"}>
                {met ? "On target" : "Off target"}: {target}
              </Status>
            )}
          </dd>
        </div>
      ))}
    </dl>
  );
}

function NoAlarms() {
  return <Empty title="No alarm was raised">Widen the time or loosen the filters.</Empty>;
}

function Rates({ stats, zone }: { stats: Stats; zone: string }) {
  const data = useMemo(
    (): uPlot.AlignedData => [
      stats.t.map(Date.parse),
      ...stack(layers.map(({ priority }) => stats.counts[priority])).reverse(),
    ],
    [stats],
  );
  if (stats.total === 0) return <NoAlarms />;
  const [from, step] = [data[0][0] ?? 0, stats.step * 1000];
  const describe = (t: number) => {
    const row = Math.floor((t - from) / step);
    const lines = layers.map(({ priority, label }) => `${label}: ${count(stats.counts[priority][row] ?? 0)}`);
    return [minuteStamp(from + row * step, zone), ...lines.reverse()];
  };
  return (
    <figure>
      <Chart
        label={`Alarms raised in each ${duration(step)}`}
        data={data}
        marks={layers.map(({ colour }) => ({ kind: "bars" as const, colour })).reverse()}
        scale="count"
        span={{ from, to: from + stats.t.length * step }}
        zone={zone}
        height={220}
        describe={describe}
        onZoom={(span) => setQuery({ range: fixedRange(span) })}
      />
      <figcaption class="legend">
        {layers.map(({ label, colour }) => (
          <span key={label}>
            <i class="swatch" style={{ background: `var(--${colour})` }} />
            {label}
          </span>
        ))}
        <span class="note last">
          Each bar is {duration(step)}, in which the target allows {roughly((2 * step) / 600_000)}. Drag to zoom.
        </span>
      </figcaption>
    </figure>
  );
}

function Mix({ stats }: { stats: Stats }) {
  if (stats.total === 0) return <NoAlarms />;
  return (
    <table>
      <thead>
        <tr>
          <th>Priority</th>
          <th class="number">Alarms</th>
          <th class="number">Share</th>
          <th class="number">Target</th>
        </tr>
      </thead>
      <tbody>
        {[...layers].reverse().map(({ priority, target }) => (
          <tr key={priority}>
            <td>
              <PriorityBadge priority={priority} />
            </td>
            <td class="number">{count(stats.priorities[priority])}</td>
            <td class="number">
              <strong>{percent((100 * stats.priorities[priority]) / stats.total, 0)}</strong>
            </td>
            <td class="number muted">near {target}%</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Worst({ stats, range }: { stats: Stats; range: string }) {
  if (stats.total === 0) return <NoAlarms />;
  return (
    <table>
      <thead>
        <tr>
          <th>Alarm</th>
          <th>Site</th>
          <th class="number">Raises</th>
          <th class="number">Share</th>
        </tr>
      </thead>
      <tbody>
        {stats.worst.map(({ site, name, text, count: raises, chattering, last }) => (
          <tr key={last}>
            <td class="text">
              <Link href={path`/alarms?view=history&site=${site}&name=${name}&range=${range}`}>{text}</Link>{" "}
              {chattering && <span class="tag">Chattering</span>}
            </td>
            <td class="text">
              <SiteLink id={site} />
            </td>
            <td class="number">{count(raises)}</td>
            <td class="number">{percent((100 * raises) / stats.total, 1)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Standing({ stats }: { stats: Stats }) {
  if (stats.standing === 0) return <p class="empty">No alarm has been active for over 24 hours.</p>;
  return (
    <table>
      <thead>
        <tr>
          <th>Alarm</th>
          <th>Site</th>
          <th class="number">Active for</th>
        </tr>
      </thead>
      <tbody>
        {stats.oldest.map((alarm) => (
          <tr key={alarm.id}>
            <td class="text">
              <Link href={path`/alarms/${alarm.id}`}>{inZone(alarm.text, browserZone())}</Link>
            </td>
            <td class="text">
              <SiteLink id={alarm.site} />
            </td>
            <td class="number">
              <Age t={alarm.raised} />
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
