import { useEffect, useState } from "preact/hooks";
import { get, reasonOf, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import type { Priority } from "../../api/types";
import { hours } from "../../model/format";
import { odds } from "../../model/risk";
import { browserZone, minuteStamp } from "../../model/time";
import { Field, plainOptions, Select, type Option } from "../../ui/controls";
import { useDraft } from "../../ui/drafts";
import { FormDialog, useAction } from "../../ui/form";
import { Failure, Loaded, Panel } from "../../ui/panel";
import { navigate, useTitle } from "../../ui/router";
import { Bindings, filled } from "./bindings";
import { BlockDiagram } from "./diagram";
import { NumberField, Picker } from "./fields";
import { ModelText } from "./model-text";
import { Crumbs, Notes } from "./shared";
import { newSpec, templates } from "./templates";
import type { Checked, Diagram, Saved, Spec } from "./types";

type Version = Saved & { definition: Spec };

export function EditorPage({ id }: { id?: string }) {
  useTitle(id ? "Edit a model" : "New model");
  const load = async (signal: AbortSignal) =>
    id
      ? (await get<Answer<"GET /models/{model}/versions">>(`/models/${id}/versions`, { limit: 30 }, signal)).versions
      : [];
  return <Loaded resource={useResource(id ?? "", load)}>{(versions) => <Editor versions={versions} />}</Loaded>;
}

/** Checks a draft once typing pauses. The diagram outlives a text that does not parse. */
function useCheck(draft: Spec) {
  const [result, setResult] = useState<{ checked?: Checked; diagram?: Diagram }>({});
  const body = JSON.stringify({ ...draft, name: "" });
  useEffect(() => {
    let wanted = true;
    const check = async () => {
      const checked = await send<Checked>("POST", "/models/check", JSON.parse(body) as object).catch(
        (error: unknown): Checked => ({ problem: { error: reasonOf(error) }, diagram: null, now: null }),
      );
      if (wanted) setResult((old) => ({ checked, diagram: checked.diagram ?? old.diagram }));
    };
    const timer = setTimeout(() => void check(), 300);
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [body]);
  return result;
}

function Editor({ versions }: { versions: Version[] }) {
  // The version that was opened, even if a reconnection brings a newer one.
  const [opened] = useState(versions[0]);
  const [kept, keep] = useDraft<{ version?: number; spec: Spec }>(`model ${opened?.id ?? "new"}`);
  const [resumed] = useState(kept !== undefined);
  const spec = kept?.spec ?? opened?.definition ?? newSpec;
  const version = kept?.version ?? opened?.version;
  const setSpec = (next: Spec) => keep({ version, spec: next });
  const set = (changes: Partial<Spec>) => setSpec({ ...spec, ...changes });
  const leave = (to: string) => {
    keep(undefined);
    navigate(to);
  };
  const draft = { ...spec, name: spec.name.trim(), bindings: filled(spec.bindings) };
  const { checked, diagram } = useCheck(draft);
  const problem = checked?.problem ?? null;
  const { busy, error, run } = useAction();
  const route = opened ? `/models/${opened.id}` : "/models";
  const save = (event: Event) => {
    event.preventDefault();
    run(async () => {
      const { id } = await send<Saved>(opened ? "PUT" : "POST", route, { ...draft, version });
      leave(`/models/${id}`);
    });
  };
  const starts = opened ? (
    <Versions versions={versions} onChange={setSpec} />
  ) : (
    Object.entries(templates).map(([name, text]) => (
      <button key={name} type="button" onClick={() => set({ text, bindings: [] })}>
        {name}
      </button>
    ))
  );
  return (
    <div class="stacked">
      <Crumbs title={opened ? `Edit ${opened.definition.name}` : "New model"}>
        {opened && <Delete model={opened} />}
      </Crumbs>
      {resumed && <p class="note">These are the changes that you had not saved. Cancel drops them.</p>}
      <form class="stacked" onSubmit={save}>
        <div class="model-columns">
          <Panel title="Model" tools={starts}>
            <div class="stacked">
              <Field label="Name">
                <input
                  required
                  maxLength={100}
                  value={spec.name}
                  onInput={(e) => set({ name: e.currentTarget.value })}
                />
              </Field>
              <ModelText text={spec.text} problem={problem} onChange={(text) => set({ text })} />
            </div>
          </Panel>
          <Panel
            title="Preview"
            note={checked?.now?.risk != null && `${odds(checked.now.risk)} risk in ${hours(checked.now.hours)}`}
          >
            <div class={problem ? "outdated" : undefined}>
              {diagram && <BlockDiagram diagram={diagram} components={checked?.now?.components ?? []} />}
            </div>
            <Notes notes={checked?.now?.doubts.map((doubt) => `${doubt}.`) ?? []} />
          </Panel>
        </div>
        <div class="model-columns">
          <Panel title="Assets" note="a bound component takes its state, age and rates from its asset">
            {diagram && (
              <Bindings
                diagram={diagram}
                bindings={spec.bindings}
                problem={problem}
                onChange={(bindings) => set({ bindings })}
              />
            )}
          </Panel>
          <Settings spec={spec} set={set} />
        </div>
        <div class="buttons">
          <button class="primary" aria-busy={busy}>
            Save
          </button>
          <button type="button" onClick={() => leave(opened ? route : "/risk")}>
            Cancel
          </button>
          <Failure reason={error ?? (problem && !problem.line && !problem.component ? reasonOf(problem.error) : "")} />
        </div>
      </form>
    </div>
  );
}

function Settings({ spec, set }: { spec: Spec; set: (changes: Partial<Spec>) => void }) {
  const { weather } = spec;
  const setWeather = (changes: Partial<Spec["weather"]>) => set({ weather: { ...weather, ...changes } });
  return (
    <Panel title="Warning and weather">
      <fieldset class="binding">
        <legend>Early warning</legend>
        <NumberField
          label="Risk limit (%), 0 for none"
          value={100 * spec.limit}
          onChange={(v) => set({ limit: v / 100 })}
        />
        <NumberField label="Within (hours)" value={spec.horizon} onChange={(horizon) => set({ horizon })} />
        <Field label="Priority">
          <Select
            label="Priority"
            value={spec.priority}
            options={plainOptions(["high", "medium", "low"])}
            onChange={(priority) => set({ priority: priority as Priority })}
          />
        </Field>
      </fieldset>
      <fieldset class="binding">
        <legend>Storms</legend>
        <NumberField
          label="Failures come this many times as often"
          value={weather.factor}
          onChange={(factor) => setWeather({ factor })}
        />
        <Picker
          label="Stormy when this point (optional)"
          of="points"
          value={weather.point ?? ""}
          onChange={(point) => setWeather({ point })}
        />
        {weather.point && (
          <>
            <NumberField label="Is above" value={weather.above} onChange={(above) => setWeather({ above })} />
            <NumberField
              label="Expected to last (hours)"
              value={weather.lasts}
              onChange={(lasts) => setWeather({ lasts })}
            />
          </>
        )}
      </fieldset>
    </Panel>
  );
}

function Versions({ versions, onChange }: { versions: Version[]; onChange: (spec: Spec) => void }) {
  const [chosen, setChosen] = useState("0");
  const options = versions.map((v, i): Option => [
    String(i),
    `Version ${v.version}, ${v.author}, ${minuteStamp(v.created, browserZone())} (${browserZone()})`,
  ]);
  const choose = (i: string) => {
    setChosen(i);
    onChange(versions[Number(i)]?.definition ?? newSpec);
  };
  return <Select label="Start from" value={chosen} options={options} onChange={choose} />;
}

function Delete({ model }: { model: Version }) {
  const [open, setOpen] = useState(false);
  const remove = () => send("DELETE", `/models/${model.id}`).then(() => navigate("/risk"));
  return (
    <div class="tools">
      <button type="button" onClick={() => setOpen(true)}>
        Delete
      </button>
      {open && (
        <FormDialog title="Delete this model?" action="Delete" onSubmit={remove} onClose={() => setOpen(false)}>
          <p class="text">{model.definition.name} will be deleted with all its versions, and will warn no more.</p>
        </FormDialog>
      )}
    </div>
  );
}
