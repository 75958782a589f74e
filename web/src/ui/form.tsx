import type { ComponentChildren } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { reasonOf } from "../api/client";
import { actedEvent } from "../api/resource";
import { Field, optionElements, type Option } from "./controls";
import { Failure } from "./panel";
import { noteAction } from "./pointer";

/** Runs one request at a time and keeps its error for display. */
export function useAction() {
  const [busy, setBusy] = useState(false);
  const [error, setError] = useState<string>();
  const run = (action: () => Promise<unknown>) => {
    if (busy) return;
    noteAction();
    setBusy(true);
    setError(undefined);
    action()
      .then(() => window.dispatchEvent(new Event(actedEvent)))
      .catch((reason: unknown) => setError(reasonOf(reason)))
      .finally(() => setBusy(false));
  };
  return { busy, error, run };
}

interface FormProps {
  /** The label of the submit button. */
  action: string;
  /** Gets a reader of the named fields. A thrown error is shown in the form; success clears it. */
  onSubmit: (field: (name: string) => string) => Promise<void>;
  onCancel?: () => void;
  stacked?: boolean;
  children: ComponentChildren;
}

export function Form({ action, onSubmit, onCancel, stacked, children }: FormProps) {
  const { busy, error, run } = useAction();
  const submit = (event: SubmitEvent) => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    const data = new FormData(form);
    run(async () => {
      await onSubmit((name) => data.get(name) as string);
      form.reset();
    });
  };
  return (
    <form class={stacked ? "form stacked" : "form"} onSubmit={submit}>
      {children}
      <div class="buttons">
        <button class="primary" aria-busy={busy}>
          {action}
        </button>
        {onCancel && (
          <button type="button" onClick={onCancel}>
            Cancel
          </button>
        )}
      </div>
      <Failure reason={error} />
    </form>
  );
}

/** A form in a modal dialog, which closes on success, Cancel or Escape. */
export function FormDialog({ title, onClose, onSubmit, ...form }: FormProps & { title: string; onClose: () => void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), []);
  const close = () => dialog.current?.close();
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <h2>{title}</h2>
      <Form {...form} stacked onSubmit={(field) => onSubmit(field).then(close)} onCancel={close} />
    </dialog>
  );
}

export function NewPassword({ label = "Password" }) {
  return (
    <Field label={`${label} (10 characters or more)`}>
      <input name="password" type="password" autocomplete="new-password" minLength={10} required />
    </Field>
  );
}

export function NewPasswordTwice({ label = "Password" }) {
  return (
    <>
      <NewPassword label={label} />
      <Field label={`${label} again`}>
        <input name="again" type="password" autocomplete="new-password" required />
      </Field>
    </>
  );
}

export function CodeField({ autofocus = false }) {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    if (autofocus) input.current?.focus();
  }, [autofocus]);
  return (
    <Field label="One-time code">
      <input ref={input} name="code" inputMode="numeric" autocomplete="one-time-code" required />
    </Field>
  );
}

/** Reads what was typed into NewPasswordTwice. */
export function repeatedPassword(field: (name: string) => string): string {
  if (field("password") !== field("again")) throw new Error("The two passwords differ.");
  return field("password");
}

/** Text to take away, such as a secret that is shown once. */
export function Copyable({ text }: { text: string }) {
  const block = useRef<HTMLPreElement>(null);
  const [label, setLabel] = useState("Copy");
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text);
      setLabel("Copied");
    } catch {
      // Browsers offer no clipboard over plain HTTP.
      if (block.current) getSelection()?.selectAllChildren(block.current);
      setLabel("Selected: now copy");
    }
  };
  return (
    <div class="copyable">
      <pre ref={block}>{text}</pre>
      <button type="button" onClick={() => void copy()}>
        {label}
      </button>
    </div>
  );
}

/** A select whose first value is given, and that keeps the user's choice when it is drawn again. */
export function FormSelect(props: { label: string; name: string; options: Option[]; initial?: string }) {
  const [value, setValue] = useState(props.initial ?? "");
  return (
    <Field label={props.label}>
      <select name={props.name} value={value} onChange={(event) => setValue(event.currentTarget.value)}>
        {optionElements(props.options)}
      </select>
    </Field>
  );
}
