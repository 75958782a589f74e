import { useState } from "preact/hooks";
import { get, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import { plural } from "../../model/format";
import { browserZone, minuteStamp } from "../../model/time";
import { Field } from "../../ui/controls";
import { FormDialog, useAction } from "../../ui/form";
import { Failure, Loaded, Panel } from "../../ui/panel";
import { Influx } from "./influx";

/** 0 is for ever. */
type Days = Answer<"GET /retention">;
type Preview = Answer<"GET /retention/preview">;

const keptFor = (days: number) => (days ? `for ${plural(days, "day")}` : "for ever");

/** Rollups are never deleted before their readings. */
const rollupDays = (days: Days) =>
  days.readings_days && days.rollups_days && Math.max(days.readings_days, days.rollups_days);

export function Retention() {
  const kept = useResource("retention", (signal) => get<Days>("/retention", {}, signal));
  return (
    <div class="narrow">
      <Panel title="How long data is kept">
        <Loaded resource={kept}>{(days) => <Settings days={days} onSaved={kept.reload} />}</Loaded>
      </Panel>
      <Influx />
    </div>
  );
}

function Settings({ days, onSaved }: { days: Days; onSaved: () => void }) {
  const [asking, setAsking] = useState<{ wanted: Days; preview: Preview }>();
  const { busy, error, run } = useAction();
  const review = (event: SubmitEvent) => {
    event.preventDefault();
    const data = new FormData(event.currentTarget as HTMLFormElement);
    const wanted = {
      readings_days: Number(data.get("readings_days")),
      rollups_days: Number(data.get("rollups_days")),
      events_days: Number(data.get("events_days")),
    };
    run(async () => setAsking({ wanted, preview: await get<Preview>("/retention/preview", wanted) }));
  };
  const daysField = (name: keyof Days, label: string) => (
    <Field label={`${label} (days; empty is for ever)`}>
      <input name={name} type="number" min={1} max={36500} placeholder="For ever" defaultValue={days[name] || ""} />
    </Field>
  );
  return (
    <>
      <form class="form stacked" onSubmit={review}>
        <p role="status">
          Readings are kept <strong>{keptFor(days.readings_days)}</strong>, and events{" "}
          <strong>{keptFor(days.events_days)}</strong>. Rollups are kept <strong>{keptFor(rollupDays(days))}</strong>.
        </p>
        {daysField("readings_days", "Readings")}
        {daysField("rollups_days", "Rollups")}
        {daysField("events_days", "Events")}
        <p class="note">
          Rollups hold the minimum, maximum and mean of each quarter hour, so trends go on after the readings are
          deleted. They are kept at least as long as the readings.
        </p>
        <p class="note">
          States, starts, energy counts, corrections, alarm history, tickets and the audit log are never deleted, so no
          index changes. Rule replays and drift warnings need readings: keep 60 days or more for drift.
        </p>
        <div class="buttons">
          <button class="primary" aria-busy={busy}>
            Review the change
          </button>
        </div>
        <Failure reason={error} />
      </form>
      {asking && (
        <FormDialog
          title="Change how long data is kept?"
          action={Object.values(asking.preview).some((expired) => expired?.count) ? "Save and delete" : "Save"}
          onSubmit={() => send("PATCH", "/retention", asking.wanted).then(onSaved)}
          onClose={() => setAsking(undefined)}
        >
          <Consequence noun="reading" days={asking.wanted.readings_days} expired={asking.preview.readings} />
          <Consequence noun="daily rollup" days={rollupDays(asking.wanted)} expired={asking.preview.rollups} />
          <Consequence noun="event" days={asking.wanted.events_days} expired={asking.preview.events} />
        </FormDialog>
      )}
    </>
  );
}

function Consequence({ noun, days, expired }: { noun: string; days: number; expired: Preview["events"] }) {
  if (!expired) return <p>No {noun}s will be deleted.</p>;
  return (
    <p>
      <strong>
        {plural(expired.count, noun)} from before {minuteStamp(expired.before, browserZone())} will be deleted for good
      </strong>
      , and from then on any over {plural(days, "day")} old.
    </p>
  );
}
