import type { Ref } from "preact";
import "./numbered-text.css";

interface NumberedProps {
  label: string;
  text: string;
  /** Lines, counted from 1. */
  atFault: number[];
  box?: Ref<HTMLTextAreaElement>;
  onChange: (text: string) => void;
}

/** A text box with line numbers, which marks the lines at fault. It grows with its text, so the two never scroll apart. */
export function NumberedText({ label, text, atFault, box, onChange }: NumberedProps) {
  const lines = Math.max(text.split("\n").length, 10);
  return (
    <div class="numbered-text">
      <ol aria-hidden="true">
        {Array.from({ length: lines }, (_, i) => (
          <li key={i} class={atFault.includes(i + 1) ? "at-fault" : undefined}>
            {i + 1}
          </li>
        ))}
      </ol>
      <textarea
        ref={box}
        aria-label={label}
        aria-invalid={atFault.length > 0}
        rows={lines + 1}
        wrap="off"
        spellcheck={false}
        autocapitalize="off"
        value={text}
        onInput={(event) => onChange(event.currentTarget.value)}
      />
    </div>
  );
}
