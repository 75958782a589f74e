import { reasonOf } from "../../api/client";
import { Failure } from "../../ui/panel";
import type { Checked } from "./types";

interface TextProps {
  text: string;
  problem: Checked["problem"];
  onChange: (text: string) => void;
}

/** A text box with line numbers, which marks the line at fault. It grows with its text, so the two never scroll apart. */
export function ModelText({ text, problem, onChange }: TextProps) {
  const lines = Math.max(text.split("\n").length, 10);
  return (
    <>
      <div class="model-text">
        <ol aria-hidden="true">
          {Array.from({ length: lines }, (_, i) => (
            <li key={i} class={problem?.line === i + 1 ? "at-fault" : undefined}>
              {i + 1}
            </li>
          ))}
        </ol>
        <textarea
          aria-label="Model text"
          aria-invalid={Boolean(problem?.line)}
          rows={lines + 1}
          wrap="off"
          spellcheck={false}
          autocapitalize="off"
          value={text}
          onInput={(event) => onChange(event.currentTarget.value)}
        />
      </div>
      <Failure reason={problem?.line ? reasonOf(problem.error) : ""} />
    </>
  );
}
