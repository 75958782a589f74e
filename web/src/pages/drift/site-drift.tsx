import { useState } from "preact/hooks";
import { get, path, send } from "../../api/client";
import { useResource } from "../../api/resource";
import { useLiveValue } from "../../live/hooks";
import { minute } from "../../model/time";
import { FormDialog } from "../../ui/form";
import type { Shape } from "../../ui/icon";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { useMay } from "../../ui/session";
import type { SiteProps } from "../../ui/site";
import { Status, type Tone } from "../../ui/status";
import { AddRelation } from "./add";
import { Deviation } from "./deviation";
import { Scatter } from "./scatter";
import type { DriftState, SiteWatches, Watch } from "./types";
import "./drift.css";

const looks: Record<DriftState, [Shape, Tone, string]> = {
  learning: ["clock", "quiet", "Learning"],
  normal: ["check", "quiet", "Normal"],
  drifting: ["diamond", "medium", "Drifting"],
  repaired: ["clock", "quiet", "After an outage"],
  unfamiliar: ["question", "quiet", "Outside what was learnt"],
  missing_point: ["barred", "quiet", "Not watched"],
};

const sides = { above: "rises only", below: "falls only", both: "" };

export function SiteDrift({ site, zone }: SiteProps) {
  const operator = useMay("operator");
  const [adding, setAdding] = useState(false);
  const alarms = useLiveValue(() => site.alarms.map((a) => (a.name.startsWith("drift.") ? a.text : "")).join(""));
  const assets = useLiveValue(() => site.assets.length);
  const drift = useResource(site.id, (signal) => get<SiteWatches>(path`/sites/${site.id}/drift`, {}, signal), {
    when: `${assets} ${alarms}`,
    everyMs: 5 * minute,
  });
  if (assets === 0 || (!operator && !drift.data?.watches.length && !drift.error)) return null;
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
                Wear often shows days before a trip. Choose “Watch a reading” to compare{" "}
                {suggestion ? `${suggestion.y} with ${suggestion.x}` : "one reading with another that it depends on"}.
              </Empty>
            )}
          </>
        )}
      </Loaded>
      {adding && (
        <AddRelation
          site={site}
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
          {watch.asset}: {watch.y.name} against {watch.x.name}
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
      {watch.hours.length > 0 && (
        <div class="drift-charts">
          <Scatter watch={watch} />
          <Deviation watch={watch} zone={zone} />
        </div>
      )}
    </article>
  );
}

function Actions({ site, watch, onChange }: WatchProps) {
  const [asking, setAsking] = useState<"relearn" | "stop">();
  const { id, kind } = watch.relation;
  const relearn = () => send("POST", path`/sites/${site.id}/assets/${watch.asset}/drift/${id}/relearn`).then(onChange);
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
            Do this if {watch.asset} or its sensor was changed on purpose. Any warning ends, and there is no new one for
            about ten days.
          </p>
        </FormDialog>
      )}
      {asking === "stop" && (
        <FormDialog title="Stop watching?" action="Stop" onSubmit={stop} onClose={close}>
          <p>
            {watch.y.name} will no longer be watched for {kind ? `any ${kind}, at any site` : watch.asset}.
          </p>
        </FormDialog>
      )}
    </div>
  );
}
