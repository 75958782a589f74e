import { send } from "../../api/client";
import type { Site } from "../../api/types";
import { unitOf } from "../../model/reading";
import { Field, optionElements, type Option } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import type { Suggestion } from "./types";

interface AddProps {
  site: Site;
  suggestion?: Suggestion;
  onAdded: () => void;
  onClose: () => void;
}

const directions: Option[] = [
  ["both", "Above or below normal"],
  ["above", "Above normal"],
  ["below", "Below normal"],
];
const priorities: Option[] = [
  ["medium", "Medium"],
  ["high", "High"],
  ["low", "Low"],
];

/** The option whose value is `first` comes first, and so is the one chosen. */
function Choice({ label, name, options, first }: { label: string; name: string; options: Option[]; first?: string }) {
  const ordered = [...options.filter(([value]) => value === first), ...options.filter(([value]) => value !== first)];
  return (
    <Field label={label}>
      <select name={name} required>
        {optionElements(ordered)}
      </select>
    </Field>
  );
}

export function AddRelation({ site, suggestion, onAdded, onClose }: AddProps) {
  const measured = site.points.filter((point) => !point.bool);
  const points: Option[] = [
    ["", "Choose a point"],
    ...measured.map((p): Option => [p.name, unitOf(p) ? `${p.name} (${unitOf(p)})` : p.name]),
  ];
  const one = (asset?: string) => JSON.stringify({ site: site.id, asset });
  const kinds = new Set(site.assets.flatMap((asset) => asset.kind ?? []));
  const scopes = [
    ...site.assets.map(({ name }): Option => [one(name), `${name}, at this site`]),
    ...[...kinds].map((kind): Option => [JSON.stringify({ kind }), `Every ${kind}, at every site`]),
  ];
  const submit = async (field: (name: string) => string) => {
    const scope = JSON.parse(field("scope")) as object;
    const settings = Object.fromEntries(["y", "x", "direction", "priority"].map((name) => [name, field(name)]));
    await send("POST", "/drift", { ...scope, ...settings });
    onAdded();
  };
  return (
    <FormDialog title="Watch a reading for drift" action="Watch" onSubmit={submit} onClose={onClose}>
      <p class="note">Its normal is learnt from the last 60 days in service, for each asset by itself.</p>
      <Choice label="Reading" name="y" options={points} first={suggestion?.y} />
      <Choice label="Which depends on" name="x" options={points} first={suggestion?.x} />
      <Choice label="For" name="scope" options={scopes} first={one(suggestion?.asset)} />
      <Choice label="Warn when it is" name="direction" options={directions} />
      <Choice label="Priority" name="priority" options={priorities} />
    </FormDialog>
  );
}
