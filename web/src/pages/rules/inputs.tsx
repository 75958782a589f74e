import { useMemo, useState } from "preact/hooks";
import type { Point, Site } from "../../api/types";
import { useLive } from "../../live/hooks";
import { describeReading, unitOf, valueOf } from "../../model/reading";
import { Select, type Option } from "../../ui/controls";
import { ReadingText } from "../../ui/status";

export interface InputProps {
  label: string;
  value: string;
  onChange: (value: string) => void;
}

export function TextInput({ label, value, placeholder, onChange }: InputProps & { placeholder?: string }) {
  return (
    <input
      class="wide"
      aria-label={label}
      value={value}
      placeholder={placeholder}
      onInput={(event) => onChange(event.currentTarget.value)}
    />
  );
}

/** What is no plain number, such as 0x10, is shown as text. */
export function NumberInput({ label, value, unit, onChange }: InputProps & { unit?: string }) {
  const [plain] = useState(/^-?[\d.]*(e[-+]?\d+)?$/.test(value));
  const props = { "aria-label": label, value, onInput: (e: Event) => onChange((e.target as HTMLInputElement).value) };
  return (
    <span class="amount">
      {plain ? <input type="number" step="any" {...props} /> : <input {...props} />}
      {unit && <span class="unit">{unit}</span>}
    </span>
  );
}

const timeUnits: Option[] = [
  ["ms", "ms"],
  ["s", "seconds"],
  ["m", "minutes"],
  ["h", "hours"],
  ["d", "days"],
];

/** A duration of several terms, such as "1h 30m", is shown as text. */
export function DurationInput({ label, value, onChange }: InputProps) {
  const parts = /^(-?[\d.]*)\s*(ms|s|m|h|d)?$/.exec(value);
  const [simple] = useState(parts !== null);
  const [chosen, setChosen] = useState("s");
  if (!simple) return <TextInput label={label} value={value} onChange={onChange} />;
  const [amount = "", unit = chosen] = parts?.slice(1) ?? [];
  const change = (amount: string, unit: string) => {
    setChosen(unit);
    onChange(amount && amount + unit);
  };
  return (
    <span class="amount">
      <NumberInput label={label} value={amount} onChange={(typed) => change(typed, unit)} />
      <Select label={`${label}: unit`} value={unit} options={timeUnits} onChange={(picked) => change(amount, picked)} />
    </span>
  );
}

export function PointSelect({
  points,
  none = "Choose a point",
  ...select
}: InputProps & { points: Point[]; none?: string }) {
  const options = useMemo(
    (): Option[] => [
      ["", none],
      ...points.map((p): Option => [
        p.name,
        [p.label && `${p.label}:`, p.name, p.unit && `(${unitOf(p)})`].filter(Boolean).join(" "),
      ]),
    ],
    [points, none],
  );
  return <Select {...select} options={options} />;
}

/** A point's present reading, to choose a limit by. */
export function Now({ site, name }: { site: Site; name: string }) {
  const now = useLive().now();
  const point = site.points.find((p) => p.name === name);
  if (!point) return null;
  return (
    <span class="note live-data">
      now <ReadingText point={point} reading={describeReading(point, valueOf(site, name), now)} />
    </span>
  );
}
