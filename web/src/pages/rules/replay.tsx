import { useState } from "preact/hooks";
import { path } from "../../api/client";
import { useResource } from "../../api/resource";
import type { AssetState } from "../../api/types";
import { useConnection } from "../../live/hooks";
import { count, duration, percent, plural } from "../../model/format";
import { spanOf, spanQuery } from "../../model/range";
import { stateLabels } from "../../model/states";
import { minuteStamp, stamp } from "../../model/time";
import { Segments, type Option } from "../../ui/controls";
import { Empty, Loaded, Panel } from "../../ui/panel";
import type { SiteProps } from "../../ui/site";
import { Status } from "../../ui/status";
import { ask } from "./ask";
import { useSettled } from "./shared";
import type { AlarmRun, AssetRun, Edit, Pair, Replay } from "./types";

const ranges: Record<string, string> = { "1h": "hour", "24h": "24 hours", "7d": "7 days", "30d": "30 days" };
const rangeOptions = Object.keys(ranges).map((key): Option => [key, key.replace(/[hd]$/, " $&")]);

/** Replays again when the edits change, which cancels the replay before. */
export function ReplayPanel({ site, zone, edits }: SiteProps & { edits: Edit[] }) {
  const [range, setRange] = useState("7d");
  const { state } = useConnection();
  const latest = JSON.stringify(edits);
  const body = useSettled(latest, 600);
  const load = async (signal: AbortSignal) => {
    const query = new URLSearchParams(spanQuery(spanOf(range, state.now()))).toString();
    const route = `${path`/sites/${site.id}/setup/replay`}?${query}`;
    return { ...(await ask<Replay>(route, { edits: JSON.parse(body) as Edit[] }, signal)), range };
  };
  const replay = useResource(`${range} ${body}`, load);
  return (
    <Panel
      title="Replay"
      note="over this site's stored readings"
      tools={<Segments label="Time to replay" value={range} options={rangeOptions} onChange={setRange} />}
    >
      <Loaded resource={{ ...replay, loading: replay.loading || body !== latest }}>
        {(result) => (
          <div class="replay">
            {result.alarms.map((pair) => (
              <AlarmReplay
                key={pair.name}
                pair={pair}
                replay={result}
                zone={zone}
                period={ranges[result.range] ?? ""}
              />
            ))}
            {result.assets.map((pair) => (
              <AssetReplay key={pair.name} pair={pair} />
            ))}
            {result.alarms.length + result.assets.length === 0 && (
              <Empty title="Nothing to replay">Only alarms, enabled ports, channels and assets are replayed.</Empty>
            )}
            <Limits points={result.points} />
          </div>
        )}
      </Loaded>
    </Panel>
  );
}

const times = (n: number) => (n === 1 ? "once" : `${count(n)} times`);
const summary = (run: AlarmRun | null) =>
  !run ? "no such alarm" : run.count ? `${times(run.count)}, active for ${duration(run.seconds * 1000)}` : "never";

function verdict(run: AlarmRun | null, period: string): string {
  if (!run) return "would no longer be raised";
  if (run.coverage === 0 && run.count === 0) return "cannot be judged: a point has no stored readings";
  return `would ${run.count ? `have fired ${times(run.count)}` : "not have fired"} in the last ${period}`;
}

interface AlarmProps {
  pair: Pair<AlarmRun>;
  replay: Replay;
  zone: string;
  period: string;
}

function AlarmReplay({ pair: { name, draft, present }, replay, zone, period }: AlarmProps) {
  const [from, to] = [Date.parse(replay.from), Date.parse(replay.to)];
  const share = (t: string | null) => (100 * ((t ? Date.parse(t) : to) - from)) / (to - from);
  const strip = (label: string, run: AlarmRun | null) => (
    <div>
      <p class="note">
        {label}: {summary(run)}
      </p>
      {run && (
        <svg class="firings" aria-hidden="true">
          {run.firings.map((f) => (
            <rect
              key={f.from}
              x={`${Math.min(share(f.from), 99.5)}%`}
              width={`${Math.max(share(f.to) - share(f.from), 0.5)}%`}
              height="100%"
            />
          ))}
        </svg>
      )}
    </div>
  );
  return (
    <div>
      <h3 class="text">
        {name} {verdict(draft, period)}
      </h3>
      {strip("Draft", draft)}
      {strip("Present rules", present)}
      <p class="buttons note">
        {minuteStamp(from, zone)} <span class="last">{minuteStamp(to, zone)}</span>
      </p>
      {draft && draft.count > 0 && (
        <details>
          <summary>
            When{draft.count > draft.firings.length && ` (the first ${draft.firings.length}, as drawn)`}
          </summary>
          <table>
            <tbody>
              {draft.firings.map((f) => (
                <tr key={f.from}>
                  <td>{stamp(f.from, zone)}</td>
                  <td class="number">{f.to ? duration(Date.parse(f.to) - Date.parse(f.from)) : "still active"}</td>
                </tr>
              ))}
            </tbody>
          </table>
        </details>
      )}
    </div>
  );
}

function AssetReplay({ pair: { name, draft, present } }: { pair: Pair<AssetRun> }) {
  const states = (Object.keys(stateLabels) as AssetState[]).filter((s) => draft?.hours[s] || present?.hours[s]);
  const row = (label: string, cell: (run: AssetRun) => string) => (
    <tr key={label}>
      <td>{label}</td>
      {[draft, present].map((run, i) => (
        <td key={i} class="number">
          {run ? cell(run) : "–"}
        </td>
      ))}
    </tr>
  );
  return (
    <table>
      <thead>
        <tr>
          <th class="text">
            <h3>{name}</h3>
          </th>
          <th class="number">Draft</th>
          <th class="number">Present rules</th>
        </tr>
      </thead>
      <tbody>
        {states.map((state) => row(stateLabels[state], (run) => `${run.hours[state].toFixed(2)} h`))}
        {row("Starts", (run) => `${count(run.starts)}, ${count(run.failed_starts)} failed`)}
      </tbody>
    </table>
  );
}

function Limits({ points }: Pick<Replay, "points">) {
  const limits = new Map<string, string[]>();
  for (const { name, readings, coverage, thinned, deadband } of points) {
    const texts = [
      readings === 0 && "no stored readings in this time.",
      readings > 0 && coverage < 99 && `readings for ${percent(coverage, 0)} of this time. The rest is not known.`,
      thinned >= 1 &&
        `stored less often than polled for ${percent(thinned, 0)} of this time, so short events may be missing.`,
      deadband && "changes within the deadband are not stored.",
    ];
    for (const text of texts) if (text) limits.set(text, [...(limits.get(text) ?? []), name]);
  }
  const readings = points.reduce((sum, point) => sum + point.readings, 0);
  return (
    <div class="note">
      {[...limits].map(([text, names]) => (
        <p key={text} class="text">
          <Status shape="question" tone="medium">
            {names.join(", ")}: {text}
          </Status>
        </p>
      ))}
      <p>The gateway's own rule engine was run over {plural(readings, "reading")}.</p>
    </div>
  );
}
