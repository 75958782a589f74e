import { reasonOf } from "../../api/client";
import { NumberedText } from "../../ui/numbered-text";
import { Failure } from "../../ui/panel";
import type { Checked } from "./types";

interface TextProps {
  text: string;
  problem: Checked["problem"];
  onChange: (text: string) => void;
}

export function ModelText({ text, problem, onChange }: TextProps) {
  return (
    <>
      <NumberedText label="Model text" text={text} atFault={problem?.line ? [problem.line] : []} onChange={onChange} />
      <Failure reason={problem?.line ? reasonOf(problem.error) : ""} />
    </>
  );
}
