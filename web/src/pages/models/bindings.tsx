import { reasonOf } from "../../api/client";
import { Field, Select, type Option } from "../../ui/controls";
import { Failure } from "../../ui/panel";
import { NumberField, Picker } from "./fields";
import type { Binding, Checked, Diagram, Slot } from "./types";

const sources: Record<string, string> = {
  fit: "Fitted from history",
  file: "The model's text",
  weibull: "Weibull, fitted",
  lognormal: "Lognormal, fitted",
  gamma: "Gamma, fitted",
};

/** The bindings as they are sent: without empty boxes, or rows that have nothing else. */
export function filled(bindings: Binding[]): Binding[] {
  return bindings
    .map((b) => ({ ...b, assets: b.assets.map((asset) => asset.trim()).filter(Boolean) }))
    .filter((b) => b.assets.length > 0 || b.point);
}

interface BindingsProps {
  diagram: Diagram;
  bindings: Binding[];
  problem: Checked["problem"];
  onChange: (bindings: Binding[]) => void;
}

export function Bindings({ diagram, bindings, problem, onChange }: BindingsProps) {
  const slots = new Map(diagram.blocks.map(({ label }, i) => [label, diagram.slots[i]]));
  const labels = new Set([...slots].filter(([, slot]) => slot?.assets).map(([label]) => label));
  // One whose component has gone from the text stays listed, so that it can be removed.
  for (const { component } of filled(bindings)) labels.add(component);
  const others = (label: string) => bindings.filter((b) => b.component !== label);
  return [...labels].map((label) => {
    const slot = slots.get(label);
    const own = bindings.find((b) => b.component === label);
    const change = (changed: Binding) =>
      onChange(own ? bindings.map((b) => (b === own ? changed : b)) : [...bindings, changed]);
    return (
      <fieldset key={label} class="binding">
        <legend>{label}</legend>
        {slot && slot.assets > 0 && (
          <Row
            slot={slot}
            binding={own ?? { component: label, assets: [], rates: slot.rates?.[0] ?? "" }}
            onChange={change}
          />
        )}
        {own && (
          <button type="button" onClick={() => onChange(others(label))}>
            Unbind
          </button>
        )}
        <Failure reason={problem?.component === label ? reasonOf(problem.error.slice(label.length + 2)) : ""} />
      </fieldset>
    );
  });
}

function Row({ slot, binding, onChange }: { slot: Slot; binding: Binding; onChange: (binding: Binding) => void }) {
  const assets = Array.from({ length: slot.assets }, (_, i) => binding.assets[i] ?? "");
  const set = (changes: Partial<Binding>) => onChange({ ...binding, assets, ...changes });
  return (
    <>
      {assets.map((asset, i) => (
        <Picker
          key={i}
          label={assets.length > 1 ? `Unit ${i + 1}` : "Asset"}
          of="assets"
          value={asset}
          onChange={(value) => set({ assets: assets.map((old, j) => (j === i ? value : old)) })}
        />
      ))}
      {slot.point && (
        <Picker
          label={slot.point === "age" ? "Its loss of life, in hours (optional)" : `Its ${slot.point} (optional)`}
          of="points"
          value={binding.point ?? ""}
          onChange={(point) => set({ point })}
        />
      )}
      {binding.point && (
        <NumberField label="Multiplied by" value={binding.scale ?? 1} onChange={(scale) => set({ scale })} />
      )}
      <Field label="Rates">
        <Select
          label="Rates"
          value={binding.rates}
          options={(slot.rates ?? []).map((key): Option => [key, sources[key] ?? key])}
          onChange={(rates) => set({ rates })}
        />
      </Field>
    </>
  );
}
