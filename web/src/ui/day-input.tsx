import { useRef, useState } from "preact/hooks";

interface Props {
  label: string;
  value: string;
  max?: string;
  onChange: (date: string) => void;
}

/**
 * A date box reports each digit as it is typed, so that November is January for a moment. This one reports a typed
 * date on Enter or on leaving the box, and a picked one at once.
 */
export function DayInput({ label, value, max, onChange }: Props) {
  const [draft, setDraft] = useState<string>();
  const typing = useRef(false);
  const report = (date: string) => {
    typing.current = false;
    setDraft(undefined);
    if (date !== value && date > "1971" && date.length === 10 && date <= (max ?? date)) onChange(date);
  };
  return (
    <input
      type="date"
      aria-label={label}
      value={draft ?? value}
      max={max}
      onKeyDown={(event) => (event.key === "Enter" ? report(event.currentTarget.value) : (typing.current = true))}
      onPointerDown={() => (typing.current = false)}
      onInput={(event) => (typing.current ? setDraft : report)(event.currentTarget.value)}
      onBlur={(event) => draft !== undefined && report(event.currentTarget.value)}
    />
  );
}
