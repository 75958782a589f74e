import { get, path } from "../../api/client";
import { useResource } from "../../api/resource";
import { useConnection } from "../../live/hooks";
import { count, dash, hours, plural, roughly } from "../../model/format";
import { browserZone, day, iso, minuteStamp } from "../../model/time";
import { Segments, type Option } from "../../ui/controls";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { Link, setQuery, useQuery } from "../../ui/router";
import { Status } from "../../ui/status";
import { AssetName, RiskHeader, TagFilter, withoutAsset } from "./shared";
import type { PastWarning, TrackRecord } from "./types";

const listed = 50;
const periods: Option[] = [
  ["30", "30 d"],
  ["90", "90 d"],
  ["365", "365 d"],
  ["", "All"],
];

export function RecordPage() {
  const { state } = useConnection();
  const query = useQuery();
  const [tag, days] = [query.get("tag") ?? "", periods.find(([key]) => key === query.get("days"))?.[0] ?? ""];
  const load = (signal: AbortSignal) =>
    get<TrackRecord>("/track-record", { tag, limit: listed, from: days && iso(state.now() - +days * day) }, signal);
  const record = useResource(`${days} ${tag}`, load, { everyMs: 10_000 });
  return (
    <>
      <RiskHeader>
        <div class="tools">
          <TagFilter />
          <Segments label="Period" value={days} options={periods} onChange={(days) => setQuery({ days })} />
        </div>
      </RiskHeader>
      <Loaded resource={record}>
        {(data) => (
          <div class="risk-panels">
            <Summary record={data} />
            <Factors record={data} />
            <Warnings record={data} />
            <Misses record={data} />
          </div>
        )}
      </Loaded>
    </>
  );
}

function Summary({ record }: { record: TrackRecord }) {
  const { confirmed, standing, replayed, warned, missed, lead } = record;
  const leads = lead
    ? `${hours(lead.shortest)} to ${hours(lead.longest)}; ${count(lead.a_day_ahead)} of ${count(lead.count)} gave a day’s notice`
    : "";
  const figures = [
    ["Confirmed", count(confirmed), "a failure followed, or a fault was found"],
    ["False", count(record.false), "no fault was found, or it passed"],
    ["Missed", count(missed), "failures of watched assets with no warning"],
    ["Standing", count(standing), "no outcome yet"],
    ["Median lead", lead ? hours(lead.median) : dash, leads || "no failure has followed a warning"],
  ];
  return (
    <Panel title="Track record">
      <dl class="risk-figures">
        {figures.map(([name, value, meaning]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>
              <strong>{value}</strong> <span class="note">{meaning}</span>
            </dd>
          </div>
        ))}
      </dl>
      <p>
        {warned + missed > 0 &&
          `${count(warned)} of ${plural(warned + missed, "failure")} came while a warning stood. ` +
            `Chance alone would give about ${roughly(record.by_chance)}. `}
        {missed > 0 && "A sudden fault gives no sign beforehand, and counts as missed. "}
        {replayed > 0 &&
          `${count(replayed)} of the warnings came from stored readings after they had ended, so nobody was told.`}
      </p>
    </Panel>
  );
}

const warningTypes: Record<string, string> = { drift: "A reading has drifted", yield: "Low yield" };

function Factors({ record: { factors, prior } }: { record: TrackRecord }) {
  return (
    <Panel title="What a warning does to the failure rate" note="from the whole fleet’s record, with 90% intervals">
      {factors.length > 0 && (
        <table class="risk-table">
          <thead>
            <tr>
              <th>Kind and warning</th>
              <th class="number">Failures</th>
              <th class="number wide">Usual in that time</th>
              <th class="number">Factor</th>
            </tr>
          </thead>
          <tbody>
            {factors.map(({ kind, type, factor, failures, expected }) => (
              <tr key={`${kind} ${type}`}>
                <td class="text">
                  {kind || "No kind"}: {warningTypes[type]?.toLowerCase()}
                </td>
                <td class="number">{count(failures)}</td>
                <td class="number wide">{expected < 0.01 ? "<0.01" : roughly(expected)}</td>
                <td class="number">
                  <strong>× {roughly(factor.value)}</strong>{" "}
                  <span class="note">{`(${roughly(factor.low)} to ${roughly(factor.high)})`}</span>
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      <p class="note">
        A factor starts at {prior.drift} for drift and {prior.yield} for low yield, a belief that weighs as much as{" "}
        {plural(prior.failures, "failure")}.
      </p>
    </Panel>
  );
}

function Outcome({ warning: { outcome, lead } }: { warning: PastWarning }) {
  if (outcome === "standing") {
    return (
      <Status shape="diamond" tone="medium">
        Standing
      </Status>
    );
  }
  const text = {
    failed: `Confirmed: failed ${hours(lead ?? 0)} later`,
    fault_found: "Confirmed: fault found",
    no_fault: "False: no fault found",
    passed: "False: it passed",
  }[outcome];
  return (
    <Status shape={text.startsWith("False") ? "cross" : "check"} tone="quiet">
      {text}
    </Status>
  );
}

function Warnings({ record: { warnings, confirmed, standing, ...record } }: { record: TrackRecord }) {
  const zone = browserZone();
  const total = confirmed + record.false + standing;
  return (
    <Panel title="Warnings" note={`${total > listed ? `the newest ${listed}; ` : ""}times are in ${zone}`}>
      {total === 0 ? (
        <Empty title="No warnings in this period">Start watching a site’s readings from its page.</Empty>
      ) : (
        <ul class="risk-list">
          {warnings.map((warning) => (
            <li key={`${warning.site} ${warning.name} ${warning.raised ?? ""}`}>
              <span class="muted">{warning.raised && minuteStamp(warning.raised, zone)}</span>
              <div class="text">
                <AssetName site={warning.site} asset={warning.asset} />
                <p class="note">
                  {withoutAsset(warning.text, warning.asset)}{" "}
                  {warning.alarm ? <Link href={path`/alarms/${warning.alarm}`}>Alarm</Link> : "(found afterwards)"}{" "}
                  {warning.ticket && <Link href={path`/tickets/${warning.ticket}`}>Ticket {warning.ticket}</Link>}
                </p>
              </div>
              <Outcome warning={warning} />
            </li>
          ))}
        </ul>
      )}
    </Panel>
  );
}

function Misses({ record: { misses, missed } }: { record: TrackRecord }) {
  const zone = browserZone();
  if (missed === 0) return null;
  return (
    <details class="panel">
      <summary>Failures with no warning{missed > listed && `: the newest ${listed}`}</summary>
      <ul class="risk-list">
        {misses.map(({ site, asset, t }) => (
          <li key={`${site} ${asset} ${t ?? ""}`}>
            <span class="muted">{t && minuteStamp(t, zone)}</span>
            <AssetName site={site} asset={asset} />
          </li>
        ))}
      </ul>
    </details>
  );
}
