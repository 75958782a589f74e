import { useEffect, useState } from "preact/hooks";
import { get, path, send } from "../../api/client";
import { useResource } from "../../api/resource";
import { useLiveValue } from "../../live/hooks";
import { duration } from "../../model/format";
import { labelOf, pointNamed } from "../../model/reading";
import { minute, minuteStamp } from "../../model/time";
import { FormDialog } from "../../ui/form";
import type { Shape } from "../../ui/icon";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { useMay } from "../../ui/session";
import type { SiteProps } from "../../ui/site";
import { Status, type Tone } from "../../ui/status";
import { AddRelation } from "./add";
import { ReadingCharts } from "./charts";
import type { SiteWatches, Watch } from "./types";
import { against } from "./words";
import "./drift.css";

const looks: Record<Watch["state"], [Shape, Tone, string]> = {
  learning: ["clock", "quiet", "Learning"],
  normal: ["check", "quiet", "Normal"],
  drifting: ["diamond", "medium", "Drifting"],
  repaired: ["clock", "quiet", "After an outage"],
  unfamiliar: ["question", "quiet", "Outside what was learnt"],
  stuck: ["question", "quiet", "Sensor stuck"],
  no_reading: ["question", "quiet", "No reading"],
  missing_point: ["barred", "quiet", "Not watched"],
};

const sides = { above: "rises only", below: "falls only", both: "" };

export function SiteDrift({ site, zone }: SiteProps) {
  const operator = useMay("operator");
  const [adding, setAdding] = useState(false);
  const alarms = useLiveValue(() => site.alarms.map((a) => (a.name.startsWith("drift.") ? a.text : "")).join(""));
  const parts = useLiveValue(() => site.assets.length + site.points.length);
  const [behind, setBehind] = useState(false);
  const drift = useResource(site.id, (signal) => get<SiteWatches>(path`/sites/${site.id}/drift`, {}, signal), {
    when: `${parts} ${alarms}`,
    everyMs: behind ? 2000 : 5 * minute,
  });
  useEffect(() => setBehind(drift.data?.watches.some((watch) => watch.behind) ?? false), [drift.data]);
  if (parts === 0 || (!operator && !drift.data?.watches.length && !drift.error)) return null;
  const label = (name: string) => labelOf(pointNamed(site.points, name));
  const add = operator && (
    <button type="button" onClick={() => setAdding(true)}>
      Watch a reading
    </button>
  );
  return (
    <Panel title="Drift" note="a reading against its own normal" tools={add}>
      <Loaded resource={drift}>
        {({ watches, suggestions: [suggestion] }) => (
          <>
            {watches.map((watch) => (
              <Watched
                key={`${watch.relation.id} ${watch.asset}`}
                site={site}
                zone={zone}
                watch={watch}
                onChange={drift.reload}
              />
            ))}
            {watches.length === 0 && (
              <Empty title="No reading is watched for drift">
                Wear often shows days before a trip. Choose “Watch a reading” to follow{" "}
                {suggestion
                  ? against(suggestion.watch.map(label), suggestion.given.map(label))
                  : "one against those that it depends on"}
                .
              </Empty>
            )}
          </>
        )}
      </Loaded>
      {adding && (
        <AddRelation
          site={site}
          zone={zone}
          suggestion={drift.data?.suggestions[0]}
          onAdded={drift.reload}
          onClose={() => setAdding(false)}
        />
      )}
    </Panel>
  );
}

type WatchProps = SiteProps & { watch: Watch; onChange: () => void };

function Watched(props: WatchProps) {
  const { watch, zone } = props;
  const [shape, tone, label] = looks[watch.state];
  const { kind, direction } = watch.relation;
  return (
    <article class="drift">
      <header>
        <h3>
          {watch.asset && `${watch.asset}: `}
          {against(readingsOf(watch), watch.conditions.map(labelOf))}
        </h3>
        <span class="note">{[kind && `set for every ${kind}`, sides[direction]].filter(Boolean).join(", ")}</span>
        {useMay("operator") && <Actions {...props} />}
      </header>
      <p class="verdict">
        <Status shape={watch.warning ? "diamond" : shape} tone={watch.warning ? "medium" : tone}>
          {label}
        </Status>
        <span>{watch.text}</span>
      </p>
      <Sensitivity watch={watch} />
      {watch.readings.map((reading) => (
        <ReadingCharts key={reading.point.name} reading={reading} zone={zone} />
      ))}
      <EarlierWarnings watch={watch} zone={zone} />
    </article>
  );
}

const readingsOf = (watch: Watch) => watch.readings.map((reading) => labelOf(reading.point));

function Sensitivity({ watch }: { watch: Watch }) {
  const learnt = watch.readings.filter((reading) => reading.notices);
  if (learnt.length === 0) return null;
  const changes = learnt.map((reading) => `${reading.notices} in ${labelOf(reading.point)}`);
  return <p class="note">It would notice a lasting change of {changes.join(", ")}.</p>;
}

function EarlierWarnings({ watch, zone }: { watch: Watch; zone: string }) {
  const ended = watch.warnings.flatMap(({ raised, ended, text }) => (ended ? [{ raised, ended, text }] : [])).reverse();
  if (ended.length === 0) return null;
  return (
    <details>
      <summary>Earlier warnings ({ended.length})</summary>
      <ul>
        {ended.map((warning) => (
          <li key={warning.raised}>
            {minuteStamp(warning.raised, zone)}, for {duration(Date.parse(warning.ended) - Date.parse(warning.raised))}:{" "}
            {warning.text}
          </li>
        ))}
      </ul>
    </details>
  );
}

function Actions({ site, watch, onChange }: WatchProps) {
  const [asking, setAsking] = useState<"relearn" | "stop">();
  const { id, kind } = watch.relation;
  const owner = watch.asset ? path`/sites/${site.id}/assets/${watch.asset}` : path`/sites/${site.id}`;
  const relearn = () => send("POST", owner + path`/drift/${id}/relearn`).then(onChange);
  const stop = () => send("DELETE", path`/drift/${id}`).then(onChange);
  const close = () => setAsking(undefined);
  return (
    <div class="actions">
      {watch.hours.length > 0 && (
        <button type="button" onClick={() => setAsking("relearn")}>
          Learn again
        </button>
      )}
      <button type="button" onClick={() => setAsking("stop")}>
        Stop watching
      </button>
      {asking === "relearn" && (
        <FormDialog title="Learn a new normal?" action="Forget and learn" onSubmit={relearn} onClose={close}>
          <p>
            Do this if {watch.asset || "the equipment"} or a sensor was changed on purpose. Any warning ends, and there
            is no new one for {duration(1000 * watch.relation.learn_seconds)}.
          </p>
        </FormDialog>
      )}
      {asking === "stop" && (
        <FormDialog title="Stop watching?" action="Stop" onSubmit={stop} onClose={close}>
          <p>
            {against(readingsOf(watch), [])} will no longer be watched for{" "}
            {kind ? `any ${kind}, at any site` : watch.asset || "this site"}.
          </p>
        </FormDialog>
      )}
    </div>
  );
}
