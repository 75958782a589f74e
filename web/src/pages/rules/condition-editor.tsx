import type { Point, Site } from "../../api/types";
import { pointNamed, valueOf } from "../../model/reading";
import { Segments, Select, type Option } from "../../ui/controls";
import { Icon } from "../../ui/icon";
import {
  built,
  conditionOf,
  hasLimit,
  hasWindow,
  newGroup,
  newTest,
  stateTested,
  tests,
  unfinished,
  unitNamed,
} from "./condition";
import type { Condition, Term } from "./condition";
import { DurationInput, NumberInput, Now, PointSelect, TextInput } from "./inputs";

interface Props<T> {
  site: Site;
  points: Point[];
  value: T;
  onChange: (value: T) => void;
}

const joins: Option[] = [
  ["and", "All of these"],
  ["or", "Any of these"],
];

export function ConditionEditor({ label, value, onChange, ...shared }: Props<Condition> & { label: string }) {
  const { text, group } = value;
  if (!group) {
    return (
      <div class="condition">
        <TextInput label={`${label}, as text`} value={text} onChange={(typed) => onChange({ text: typed })} />
        <div class="buttons">
          <button type="button" class="link" onClick={() => onChange(conditionOf())}>
            Clear it and build by choosing
          </button>
        </div>
      </div>
    );
  }
  const asText = () => onChange({ text: unfinished(group) ? "" : text });
  return <Group {...shared} value={group} onChange={(changed) => onChange(built(changed))} asText={asText} />;
}

/** Only the outermost group can be turned into text. */
function Group({ value, onChange, asText, ...shared }: Props<Term> & { asText?: () => void }) {
  const terms = value.terms ?? [];
  const change = (changed: Term[]) => onChange({ ...value, terms: changed.filter((term) => term.terms?.length !== 0) });
  const other = value.op === "and" ? "or" : "and";
  return (
    <div class={asText ? "condition" : "condition inner"} role="group" aria-label={asText ? undefined : "Group"}>
      {terms.length > 1 && (
        <Segments
          label="Which must hold"
          value={value.op}
          options={joins}
          onChange={(op) => onChange({ ...value, op })}
        />
      )}
      {terms.map((term, i) => {
        const Part = term.terms ? Group : Test;
        return (
          <div class="term" key={`${i} of ${terms.length}`}>
            <Part
              {...shared}
              value={term}
              onChange={(changed) => change(terms.map((t) => (t === term ? changed : t)))}
            />
            <button
              type="button"
              aria-label={term.terms ? "Remove this group" : "Remove this test"}
              onClick={() => change(terms.filter((t) => t !== term))}
            >
              <Icon shape="cross" />
            </button>
          </div>
        );
      })}
      <div class="buttons">
        <button type="button" class="link" onClick={() => change([...terms, newTest()])}>
          Add a test
        </button>
        {terms.length > 0 && (
          <button
            type="button"
            class="link"
            onClick={() => change([...terms, newGroup(other, [newTest(), newTest()])])}
          >
            Add a group
          </button>
        )}
        {asText && (
          <button type="button" class="link" onClick={asText}>
            Write as text
          </button>
        )}
      </div>
    </div>
  );
}

function Test({ site, points, value, onChange }: Props<Term>) {
  const isSwitch = (name: string) => points.find((p) => p.name === name)?.bool === true;
  const about = pointNamed(points, value.point);
  const options = Object.entries(tests)
    .filter(([op]) => op === value.op || !isSwitch(value.point) || !hasLimit(op))
    .map(([op, words]): Option => [op, stateTested(about, op, "") ?? words]);
  const states = Object.entries(about.states ?? {});
  const byState = ["==", "!="].includes(value.op) && states.length > 0;
  const named = states.some(([number]) => number === value.limit);
  // The present reading is a limit to start from.
  const choose = (point: string) => {
    const present = valueOf(site, point)?.v;
    const limit = value.limit || (typeof present === "number" ? String(Number(present.toPrecision(3))) : "");
    const suits = isSwitch(point) !== hasLimit(value.op);
    onChange({
      ...value,
      point,
      limit: isSwitch(point) ? "" : limit,
      op: suits ? value.op : isSwitch(point) ? "on" : ">",
    });
  };
  const compare = (op: string) => onChange({ ...value, op, limit: op === "stuck" ? "0" : value.limit });
  return (
    <div class="test">
      <PointSelect label="Point" points={points} value={value.point} onChange={choose} />
      <Select label="Comparison" value={value.op} options={options} onChange={compare} />
      {hasLimit(value.op) && (
        <NumberInput
          label="Limit"
          value={value.limit}
          unit={unitNamed(points, value.point)}
          onChange={(limit) => onChange({ ...value, limit })}
        />
      )}
      {byState && (
        <Select
          label="State"
          value={value.limit}
          options={named ? states : [[value.limit, "Choose by name"], ...states]}
          onChange={(limit) => onChange({ ...value, limit })}
        />
      )}
      {hasWindow(value.op) && (
        <>
          {value.op === "stuck" ? "for" : "in"}
          <DurationInput label="Time" value={value.window} onChange={(window) => onChange({ ...value, window })} />
        </>
      )}
      <Now site={site} name={value.point} />
    </div>
  );
}
