// The dialogs that change an asset's history.
import { useState } from "preact/hooks";
import { get, path, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import type { AssetState } from "../../api/types";
import { useConnection, useLiveValue } from "../../live/hooks";
import { isOutage, stateLabels } from "../../model/states";
import { addDays, dateOf, instant, iso, knownZone, stamp } from "../../model/time";
import { Field, optionElements, plainOptions, type Option } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import { useSiteOptions } from "../../ui/site-options";
import type { Scope } from "./scope";
import type { AssetName, Correction, Interval } from "./types";

interface DialogProps {
  onDone: () => void;
  onClose: () => void;
}

const correct = ({ site, asset }: AssetName, body: object) =>
  send("POST", path`/sites/${site}/assets/${asset}/corrections`, body);

function Reasons({ cause = "", example }: { cause?: string; example: string }) {
  const known = useResource("causes", (signal) => get<Answer<"GET /causes">>("/causes", {}, signal));
  return (
    <>
      <Field label="Root cause (choose or type one)">
        <input name="cause" list="root-causes" defaultValue={cause} maxLength={100} autocomplete="off" />
        <datalist id="root-causes">{optionElements(plainOptions(known.data?.causes ?? []))}</datalist>
      </Field>
      <Field label="Reason">
        <input name="reason" placeholder={example} maxLength={1000} required />
      </Field>
    </>
  );
}

function Times({ from, to, zone, step }: { from: string; to: string; zone: string; step?: number }) {
  return (
    <>
      <Field label={`From (${zone})`}>
        <input name="from" type="datetime-local" step={step} defaultValue={from} required />
      </Field>
      <Field label="To">
        <input name="to" type="datetime-local" step={step} defaultValue={to} required />
      </Field>
    </>
  );
}

export function Reclassify({ interval, onDone, onClose }: DialogProps & { interval: Interval }) {
  const zone = knownZone(interval.timezone);
  const now = useConnection().state.now();
  const local = (t: string | number) => stamp(t, zone).replace(" ", "T");
  const [ends] = useState({ from: interval.from, to: iso(Math.min(Date.parse(interval.to), Math.floor(now))) });
  const [whole, setWhole] = useState(isOutage(interval.state));
  const [state, setState] = useState<AssetState>(interval.state);
  const derates = state !== "unknown" && !isOutage(state);
  const save = async (field: (name: string) => string) => {
    // A time that was left alone keeps its milliseconds, and its side of a repeated hour.
    const time = (end: "from" | "to") =>
      Date.parse(`${field(end)}Z`) === Date.parse(`${local(ends[end])}Z`) ? ends[end] : iso(instant(field(end), zone));
    await correct(interval, {
      ...(whole ? { kind: "outage", from: interval.from } : { kind: "interval", from: time("from"), to: time("to") }),
      state: state === interval.state ? "" : state,
      derating: derates ? Number(field("derating")) : 0,
      cause: field("cause"),
      reason: field("reason"),
    });
    onDone();
  };
  const states = Object.entries(stateLabels).map(([key, label]): Option => [
    key,
    key === interval.state ? `${label} (as it is)` : label,
  ]);
  return (
    <FormDialog
      title={`Reclassify ${interval.site_name} · ${interval.asset}`}
      action="Save"
      onSubmit={save}
      onClose={onClose}
    >
      {isOutage(interval.state) && (
        <Field label="Applies to">
          <select value={whole ? "whole" : "times"} onChange={(e) => setWhole(e.currentTarget.value === "whole")}>
            <option value="whole">The whole outage, however long it lasts</option>
            <option value="times">Certain times</option>
          </select>
        </Field>
      )}
      {!whole && <Times from={local(ends.from)} to={local(ends.to)} zone={zone} step={1} />}
      <Field label="State">
        <select value={state} onChange={(e) => setState(e.currentTarget.value as AssetState)}>
          {optionElements(states)}
        </select>
      </Field>
      {derates && (
        <Field label="Derating: % of capacity lost, if any">
          <input name="derating" type="number" min={0} max={100} step="any" />
        </Field>
      )}
      <Reasons cause={interval.cause} example="What was found" />
      <p class="note">What was recorded is kept and shown, and you can withdraw this later.</p>
    </FormDialog>
  );
}

export function PlanWork({ scope, onDone, onClose }: DialogProps & { scope: Scope }) {
  const { state } = useConnection();
  const sites = useSiteOptions("Choose a site");
  const [id, setId] = useState(scope.site);
  const site = useLiveValue((live) => live.sites.get(id));
  const names = site?.assets.map(({ name }) => name) ?? [];
  const first = (all: string[]) => (all.length === 1 ? all : []);
  const [chosen, setChosen] = useState(scope.group.asset ? [scope.group.asset.slice(id.length + 1)] : first(names));
  const zone = knownZone(site?.timezone);
  const [tomorrow] = useState(addDays(dateOf(state.now(), zone), 1));
  const chooseSite = (id: string) => {
    setId(id);
    setChosen(first(state.sites.get(id)?.assets.map(({ name }) => name) ?? []));
  };
  const toggle = (name: string) =>
    setChosen((all) => (all.includes(name) ? all.filter((n) => n !== name) : [...all, name]));
  const save = async (field: (name: string) => string) => {
    if (chosen.length === 0) throw new Error("Choose at least one asset.");
    const [from, to] = ["from", "to"].map((end) => iso(instant(field(end), zone)));
    for (const asset of chosen) {
      await correct(
        { site: id, asset },
        { kind: "planned", from, to, state: field("state"), cause: field("cause"), reason: field("reason") },
      );
      toggle(asset); // so that trying again after a failure does not repeat it
      onDone();
    }
  };
  return (
    <FormDialog title="Plan work" action="Save" onSubmit={save} onClose={onClose}>
      <Field label="Site">
        <select value={id} onChange={(e) => chooseSite(e.currentTarget.value)} required>
          {optionElements(sites)}
        </select>
      </Field>
      {site && (
        <fieldset class="indices-checks">
          <legend class="note">Assets</legend>
          {names.map((name) => (
            <label key={name}>
              <input type="checkbox" checked={chosen.includes(name)} onChange={() => toggle(name)} /> {name}
            </label>
          ))}
          {names.length === 0 && "This site has none."}
        </fieldset>
      )}
      <Times from={`${tomorrow}T09:00`} to={`${tomorrow}T17:00`} zone={zone} />
      <Field label="Counts as">
        <select name="state">
          <option value="planned_outage">Planned outage</option>
          <option value="maintenance_outage">Maintenance</option>
        </select>
      </Field>
      <Reasons example="What the work is" />
      <p class="note">
        Time in which the asset runs stays in service, and a forced outage that began earlier stays forced. The times
        may be past.
      </p>
    </FormDialog>
  );
}

export function Withdraw({ correction, onDone, onClose }: DialogProps & { correction: Correction }) {
  const withdraw = () => send("DELETE", path`/corrections/${correction.id}`).then(onDone);
  const what = correction.kind === "planned" ? "planned work" : "correction";
  return (
    <FormDialog title={`Withdraw this ${what}?`} action="Withdraw" onSubmit={withdraw} onClose={onClose}>
      <p class="text">
        {correction.asset}, by {correction.author}: {correction.reason}
      </p>
      <p class="note">The figures go back to what they were without it. It stays in the list, marked as withdrawn.</p>
    </FormDialog>
  );
}
