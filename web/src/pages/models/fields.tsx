import { useId, useState } from "preact/hooks";
import { useConnection } from "../../live/hooks";
import { Field } from "../../ui/controls";

const suggestions = 40;

interface PickerProps {
  label: string;
  of: "assets" | "points";
  value: string;
  onChange: (value: string) => void;
}

/** Chooses a SITE/NAME. It suggests a few matches for what is typed, since a fleet has too many to list. */
export function Picker({ label, of, value, onChange }: PickerProps) {
  const { state } = useConnection();
  const id = useId();
  const [focused, setFocused] = useState(false);
  const matches: string[] = [];
  for (const site of focused ? state.catalogue().sites : []) {
    if (matches.length >= suggestions) break;
    const paths = site[of].map(({ name }) => `${site.id}/${name}`);
    matches.push(...paths.filter((path) => path.toLowerCase().includes(value.toLowerCase())));
  }
  return (
    <Field label={label}>
      <input
        list={id}
        value={value}
        placeholder={of === "assets" ? "site/asset" : "site/device.point"}
        autocomplete="off"
        onFocus={() => setFocused(true)}
        onInput={(event) => onChange(event.currentTarget.value)}
      />
      <datalist id={id}>
        {matches.slice(0, suggestions).map((path) => (
          <option key={path} value={path} />
        ))}
      </datalist>
    </Field>
  );
}

/** Keeps what is typed, such as "0.0", while it stands for the value. An empty box is 0. */
export function NumberField({
  label,
  value,
  onChange,
}: {
  label: string;
  value: number;
  onChange: (v: number) => void;
}) {
  const [typed, setTyped] = useState<string>();
  const tidy = Number(value.toPrecision(12));
  const input = (text: string) => {
    setTyped(text);
    onChange(Number(text));
  };
  return (
    <Field label={label}>
      <input
        type="number"
        step="any"
        value={typed !== undefined && Number(typed) === tidy ? typed : tidy}
        onInput={(event) => input(event.currentTarget.value)}
      />
    </Field>
  );
}
