import type { ComponentChildren } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { fixedRange, spanOf } from "../model/range";
import { instant, minuteStamp } from "../model/time";
import { useConnection } from "../live/hooks";

/** A value and its label. */
export type Option = readonly [string, string];

export const plainOptions = (values: readonly string[]): Option[] => values.map((value) => [value, value]);

interface ChoiceProps {
  label: string;
  value: string;
  options: readonly Option[];
  onChange: (value: string) => void;
}

export function Field({ label, children }: { label: string; children: ComponentChildren }) {
  return (
    <label class="field">
      <span>{label}</span>
      {children}
    </label>
  );
}

/** A value that is not among the options, as from an old link, is shown too. */
export function Select({ label, value, options, onChange }: ChoiceProps) {
  const items = useMemo(() => optionElements(options), [options]);
  return (
    <select aria-label={label} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
      {items}
      {!options.some(([key]) => key === value) && <option value={value}>{value}</option>}
    </select>
  );
}

export function optionElements(options: readonly Option[]) {
  return options.map(([value, label]) => (
    <option key={value} value={value}>
      {label}
    </option>
  ));
}

export function Segments({ label, value, options, onChange }: ChoiceProps) {
  return (
    <div class="segments" role="group" aria-label={label}>
      {options.map(([key, text]) => (
        <button key={key} type="button" aria-pressed={key === value} onClick={() => onChange(key)}>
          {text}
        </button>
      ))}
    </div>
  );
}

interface TypedProps extends Omit<ChoiceProps, "options"> {
  placeholder: string;
  invalid?: boolean;
}

/** A text box that reports its value once typing pauses. */
export function TypedInput({ label, value, placeholder, invalid, onChange }: TypedProps) {
  const [draft, setDraft] = useState<string>();
  const report = useRef(onChange);
  report.current = onChange;
  useEffect(() => {
    if (draft === undefined) return;
    const timer = setTimeout(() => {
      report.current(draft);
      setDraft((latest) => (latest === draft ? undefined : latest));
    }, 200);
    return () => clearTimeout(timer);
  }, [draft]);
  return (
    <input
      type="search"
      aria-label={label}
      aria-invalid={invalid}
      placeholder={placeholder}
      value={draft ?? value}
      onInput={(event) => setDraft(event.currentTarget.value)}
    />
  );
}

interface RangeProps extends Omit<ChoiceProps, "options"> {
  presets: string[];
  zone: string;
}

/** Chooses a range: a preset such as "7d" or "all", or two times in `zone`. */
export function RangePicker({ label, value, presets, zone, onChange }: RangeProps) {
  const { state } = useConnection();
  const custom = !presets.includes(value);
  const options = presets.map((key): Option => [key, key === "all" ? "All" : key.replace(/[hd]$/, " $&")]);
  const choose = (key: string) => onChange(key === "custom" ? fixedRange(spanOf(value, state.now())) : key);
  return (
    <div class="range">
      <Segments
        label={label}
        value={custom ? "custom" : value}
        options={[...options, ["custom", "Custom"]]}
        onChange={choose}
      />
      {custom && <CustomRange key={value} value={value} now={state.now()} zone={zone} onChange={onChange} />}
    </div>
  );
}

function CustomRange({
  value,
  now,
  zone,
  onChange,
}: Pick<RangeProps, "value" | "zone" | "onChange"> & { now: number }) {
  const local = (t: number) => minuteStamp(t, zone).replace(" ", "T");
  const [from, setFrom] = useState(local(spanOf(value, now).from));
  const [to, setTo] = useState(local(spanOf(value, now).to));
  const span = { from: instant(from, zone), to: instant(to, zone) };
  const valid = span.from < span.to;
  const apply = (event: Event) => {
    event.preventDefault();
    if (valid) onChange(fixedRange(span));
  };
  return (
    <form class="range" onSubmit={apply}>
      <input type="datetime-local" aria-label="From" value={from} onInput={(e) => setFrom(e.currentTarget.value)} />
      <input type="datetime-local" aria-label="To" value={to} onInput={(e) => setTo(e.currentTarget.value)} />
      <button disabled={!valid}>Apply</button>
      {!valid && <span class="note">Give a start, and an end after it.</span>}
    </form>
  );
}
