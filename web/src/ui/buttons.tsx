import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { useAction } from "./form";
import { Failure } from "./panel";
import { holdStill, mayMove } from "./pointer";

export function ActionButton(props: { label: string; primary?: boolean; action: () => Promise<unknown> }) {
  const { busy, error, run } = useAction();
  const act = () => {
    holdStill();
    run(() => props.action().then(mayMove));
  };
  return (
    <>
      <button type="button" class={props.primary ? "primary" : undefined} aria-busy={busy} onClick={act}>
        {props.label}
      </button>
      <Failure reason={error} />
    </>
  );
}

/** A button that shows the dialog which `children` makes. */
export function DialogButton(props: {
  label: string;
  primary?: boolean;
  children: (close: () => void) => ComponentChildren;
}) {
  const [open, setOpen] = useState(false);
  return (
    <>
      <button type="button" class={props.primary ? "primary" : undefined} onClick={() => setOpen(true)}>
        {props.label}
      </button>
      {open && props.children(() => setOpen(false))}
    </>
  );
}

export function RowButton({ verb, name, onClick }: { verb: string; name: string; onClick: () => void }) {
  return (
    <button type="button" class="link" aria-label={`${verb} ${name}`} onClick={onClick}>
      {verb}
    </button>
  );
}
