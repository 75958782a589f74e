import { useEffect, useRef, useState } from "preact/hooks";
import type { AssetState } from "../../api/types";
import { stateLabels } from "../../model/states";
import { Segments, Select, type Option } from "../../ui/controls";
import { useAction } from "../../ui/form";
import { Empty, Failure, Panel } from "../../ui/panel";
import { useMay } from "../../ui/session";
import type { SiteProps } from "../../ui/site";
import { StateLabel } from "../../ui/status";
import { conditionOf, inWords, loneLimit, unitNamed, withMargin } from "./condition";
import { ConditionEditor } from "./condition-editor";
import { DurationInput, NumberInput, Now, PointSelect, TextInput } from "./inputs";
import { blanksOf, chosen, fieldsFrom, firstTest, formOf, kinds, settableStates } from "./kinds";
import { suggestedName, suggestedTexts } from "./kinds";
import type { Form, Setting } from "./kinds";
import { ReplayPanel } from "./replay";
import { check, Mistake, problemText, Row, useCheck } from "./shared";
import type { Edit, Entry, Kind, Setup } from "./types";

interface EditorProps extends SiteProps {
  setup: Setup;
  /** The draft so far. */
  edits: Edit[];
  kind: Kind;
  entry?: Entry;
  /** `seen` is the revision that the form was filled from. */
  onDone: (edit?: Edit, seen?: number) => void;
}

export function Editor({ site, zone, setup, edits, kind, entry, onDone }: EditorProps) {
  const [form, setForm] = useState(() => formOf(kind, entry, setup.entries));
  const [seen] = useState(setup.base);
  const [tried, setTried] = useState(false);
  const operator = useMay("operator");
  const { busy, error, run } = useAction();
  const element = useRef<HTMLFormElement>(null);
  useEffect(() => element.current?.querySelector<HTMLElement>("select, input")?.focus(), []);

  const suggested = kind === "alarm" && !entry ? suggestedTexts(form, setup.points) : {};
  if (kind !== "port") suggested.name = suggestedName(form);
  const edit: Edit = { kind, name: entry?.name, fields: fieldsFrom(kind, form, suggested) };
  const draft = { edits: [...edits, edit] };
  const blanks = blanksOf(kind, form);
  const filled = Object.keys(blanks).length === 0;
  const checked = useCheck(site.id, filled ? draft : undefined);
  const problems = (filled && checked.data?.problems) || [];

  const { settings } = kinds[kind];
  const shownKeys = [...settings.map(({ key }) => key), ...form.states];
  const placed = problems.filter((p) => p.kind === kind && shownKeys.includes(p.key ?? ""));
  const mistake = (key: string) => (tried ? blanks[key] : undefined) ?? placed.find((p) => p.key === key)?.cause;
  const save = (event: Event) => {
    event.preventDefault();
    setTried(true);
    run(async () => {
      if (!filled || (await check(site.id, draft)).problems.length > 0)
        throw new Error("Put right what is marked above.");
      onDone(edit, seen);
    });
  };
  const shared = { site, setup, form, mistake, change: (changes: Partial<Form>) => setForm({ ...form, ...changes }) };
  return (
    <div class="setup-pair">
      <Panel title={entry ? `Edit ${kind} ${entry.name}` : `New ${kind}`} note={kinds[kind].about}>
        <form ref={element} class="setup-form" onSubmit={save} noValidate>
          {settings.map((setting) => (
            <Row key={setting.key} label={setting.label} hint={setting.hint} mistake={mistake(setting.key)}>
              <Control {...shared} setting={setting} suggestion={suggested[setting.key]} />
            </Row>
          ))}
          {problems.map((p, i) => !placed.includes(p) && <Mistake key={i} text={problemText(p)} />)}
          <Failure reason={checked.error ?? (filled && problems.length === 0 ? undefined : error)} />
          <div class="buttons">
            {operator && (
              <button class="primary" aria-busy={busy}>
                Add to draft
              </button>
            )}
            <button type="button" onClick={() => onDone()}>
              {operator ? "Cancel" : "Back"}
            </button>
            <span class="note">
              {operator ? "Nothing goes to the site yet." : "A viewer can try a rule out, but not send it."}
            </span>
            {operator && entry && (
              <button type="button" class="last" onClick={() => onDone({ kind, name: entry.name, remove: true })}>
                Remove {kind}
              </button>
            )}
          </div>
        </form>
      </Panel>
      {kind === "output" ? null : filled && checked.data && problems.length === 0 ? (
        <ReplayPanel site={site} zone={zone} edits={draft.edits} />
      ) : (
        <Panel title="Replay">
          <Empty title={`Finish the ${kind} to try it out`}>It is then run over this site's stored readings.</Empty>
        </Panel>
      )}
    </div>
  );
}

interface PartProps extends Pick<EditorProps, "site" | "setup"> {
  form: Form;
  change: (changes: Partial<Form>) => void;
  mistake: (key: string) => string | undefined;
}

function Control({ setting, suggestion, ...part }: PartProps & { setting: Setting; suggestion?: string }) {
  const { site, setup, form, change } = part;
  const { key, label } = setting;
  const value = form.values[key] ?? "";
  const input = { label, value, onChange: (typed: string) => change({ values: { ...form.values, [key]: typed } }) };
  switch (setting.type) {
    case "text":
      return <TextInput {...input} placeholder={suggestion} />;
    case "number":
      return <NumberInput {...input} />;
    case "amount":
      return <NumberInput {...input} unit={unitNamed(setup.points, form.values.point ?? "")} />;
    case "duration":
      return <DurationInput {...input} />;
    case "choice":
      return (
        <Segments {...input} value={chosen(key, value || (setting.fallback ?? ""))} options={setting.options ?? []} />
      );
    case "point":
      return (
        <div class="test">
          <PointSelect {...input} points={setup.points} none={setting.optional ? "None" : undefined} />
          <Now site={site} name={value} />
        </div>
      );
    case "condition":
      return <ConditionAt {...part} at={key} label={label} />;
    case "restore":
      return <Restore {...part} label={label} />;
    case "states":
      return <States {...part} />;
  }
}

function ConditionAt({ site, setup, form, change, at, label }: PartProps & { at: string; label: string }) {
  return (
    <ConditionEditor
      site={site}
      points={setup.points}
      label={label}
      value={form.conditions[at] ?? conditionOf()}
      onChange={(condition) => change({ conditions: { ...form.conditions, [at]: condition } })}
    />
  );
}

const ways: Option[] = [
  ["ends", "When that ends"],
  ["margin", "With hysteresis"],
  ["own", "On a condition"],
];

function Restore({ label, ...part }: PartProps & { label: string }) {
  const { setup, form, change } = part;
  const limit = form.conditions.when && loneLimit(form.conditions.when);
  const derived = limit?.point && form.margin ? withMargin(limit, form.margin) : undefined;
  const choose = (restore: string) =>
    change({ restore, conditions: { ...form.conditions, clear: derived ?? form.conditions.clear ?? firstTest() } });
  return (
    <div class="condition">
      <Segments label={label} value={form.restore} options={ways} onChange={choose} />
      {form.restore === "margin" && (
        <div class="test">
          <NumberInput
            label="Hysteresis"
            value={form.margin}
            unit={unitNamed(setup.points, limit?.point ?? "")}
            onChange={(margin) => change({ margin })}
          />
          <span class="note">{derived ? `once ${inWords(derived, setup.points)}` : "back inside the limit"}</span>
        </div>
      )}
      {form.restore === "own" && <ConditionAt {...part} at="clear" label={label} />}
    </div>
  );
}

function States(part: PartProps) {
  const { form, change, mistake } = part;
  const { states, conditions } = form;
  const raise = (state: AssetState, i: number) =>
    change({ states: [...states.slice(0, i - 1), state, ...states.slice(i - 1).filter((s) => s !== state)] });
  const add = (state: string) =>
    change({ states: [...states, state as AssetState], conditions: { [state]: firstTest(), ...conditions } });
  const unused = settableStates.filter((s) => !states.includes(s)).map((s): Option => [s, stateLabels[s]]);
  return (
    <div class="condition">
      {states.map((state, i) => (
        <div key={state} class="condition inner" role="group" aria-label={stateLabels[state]}>
          <div class="buttons">
            {i + 1}. <StateLabel state={state} /> when
            <span class="last">
              {i > 0 && (
                <button type="button" class="link" onClick={() => raise(state, i)}>
                  Move up
                </button>
              )}
              <button type="button" class="link" onClick={() => change({ states: states.filter((s) => s !== state) })}>
                Remove
              </button>
            </span>
          </div>
          <ConditionAt {...part} at={state} label={stateLabels[state]} />
          <Mistake text={mistake(state)} />
        </div>
      ))}
      {unused.length > 0 && (
        <div>
          <Select
            key={states.length}
            label="Add a state"
            value=""
            options={[["", "Add a state"], ...unused]}
            onChange={add}
          />
        </div>
      )}
    </div>
  );
}
