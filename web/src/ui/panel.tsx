import type { ComponentChildren } from "preact";
import type { Resource } from "../api/resource";
import { Icon } from "./icon";

interface PanelProps {
  title: string;
  note?: ComponentChildren;
  tools?: ComponentChildren;
  children: ComponentChildren;
}

export function Panel({ title, note, tools, children }: PanelProps) {
  return (
    <section class="panel" aria-label={title}>
      <Heading title={title} note={note} tools={tools} />
      {children}
    </section>
  );
}

export function Heading({ title, note, tools }: Omit<PanelProps, "children">) {
  return (
    <header class="heading">
      <div class="title">
        <h2>{title}</h2>
        {note && <span class="note">{note}</span>}
      </div>
      {tools && <div class="tools">{tools}</div>}
    </header>
  );
}

/** Says that there is nothing to show, and what to do next. */
export function Empty({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="empty">
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  );
}

export function Failure({ reason, retry }: { reason?: string; retry?: () => void }) {
  if (!reason) return null;
  return (
    <p class="failure" role="alert">
      <Icon shape="triangle" />
      <span>{reason}</span>
      {retry && (
        <button type="button" onClick={retry}>
          Try again
        </button>
      )}
    </p>
  );
}

/** Shows a resource, dimmed while it is out of date, and any error in its place. */
export function Loaded<T>({ resource, children }: { resource: Resource<T>; children: (data: T) => ComponentChildren }) {
  const { data, error, loading, reload } = resource;
  return (
    <div class="loaded" aria-busy={loading}>
      <Failure reason={error} retry={reload} />
      {data !== undefined && <div class={loading || error ? "outdated" : undefined}>{children(data)}</div>}
      {data === undefined && loading && <p class="empty">Loading…</p>}
    </div>
  );
}
