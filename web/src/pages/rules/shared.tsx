import type { ComponentChildren } from "preact";
import { useEffect, useState } from "preact/hooks";
import { path } from "../../api/client";
import { useResource, type Resource } from "../../api/resource";
import type { Shape } from "../../ui/icon";
import type { SiteProps } from "../../ui/site";
import { Status, type Tone } from "../../ui/status";
import { ask } from "./ask";
import type { Edit, KeyValue, Problem, Setup } from "./types";
import "./rules.css";

export const setupLink = (site: string, view = "") => path`/sites/${site}/setup` + (view && `/${view}`);

export const valueAt = (fields: KeyValue[] | undefined, key: string) => fields?.find((f) => f.key === key)?.value;

export const fieldsOf = (values: Record<string, string>): KeyValue[] =>
  Object.entries(values).flatMap(([key, value]) => (value.trim() ? [{ key, value }] : []));

export const sentence = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);

export function problemText({ kind, name, key, cause }: Problem): string {
  return sentence([[kind, name].filter(Boolean).join(" "), key, cause].filter(Boolean).join(": "));
}

/** A value once it has stopped changing for a while. */
export function useSettled(value: string, ms: number): string {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), ms);
    return () => clearTimeout(timer);
  }, [value, ms]);
  return settled;
}

type Draft = { edits: Edit[] } | { text: string };

export const check = (site: string, draft: Draft, signal?: AbortSignal) =>
  ask<Setup>(path`/sites/${site}/setup/check`, draft, signal);

/** Checks a draft when typing pauses. It is loading until the answer is for this very draft. */
export function useCheck(site: string, draft: Draft | undefined, when?: unknown): Resource<Setup | null> {
  const latest = draft ? JSON.stringify(draft) : "";
  const body = useSettled(latest, 250);
  const load = async (signal: AbortSignal) => (body ? check(site, JSON.parse(body) as Draft, signal) : null);
  const checked = useResource(body, load, { when });
  return { ...checked, loading: checked.loading || body !== latest };
}

export interface ViewProps extends SiteProps {
  /** The newest revision, with the draft made in it. */
  setup: Setup;
  edits: Edit[];
  /** `seen` is the revision that a new draft was made from, if that may not be the newest. */
  setEdits: (edits: Edit[], seen?: number) => void;
  /** Says so if the site has changed since the draft was begun. */
  overtaken?: string;
}

export function Mistake({ text }: { text?: string }) {
  if (!text) return null;
  return (
    <p class="mistake" role="alert">
      <Status shape="triangle" tone="high">
        {sentence(text)}
      </Status>
    </p>
  );
}

interface RowProps {
  label: string;
  hint?: string;
  mistake?: string;
  children: ComponentChildren;
}

/** One line of a long form. Its controls carry their own labels. */
export function Row({ label, hint, mistake, children }: RowProps) {
  return (
    <div class="setup-row" role="group" aria-label={label}>
      <span>{label}</span>
      <div>
        {children}
        {hint && <p class="note">{hint}</p>}
        <Mistake text={mistake} />
      </div>
    </div>
  );
}

const lineClasses: Record<string, string> = { "+": "added", "-": "removed", "@": "place" };

export function Diff({ lines }: { lines: string[] }) {
  return (
    <pre class="diff">
      {lines.map((line, i) => (
        <span key={i} class={lineClasses[line.charAt(0)]}>
          {line.startsWith("@") ? line.slice(1) : `${line.charAt(0)} ${line.slice(1)}`}
        </span>
      ))}
    </pre>
  );
}

const outcomes: Record<string, [string, Shape, Tone]> = {
  send: ["Will be sent", "right", "normal"],
  withdraw: ["Will be withdrawn before it arrives", "left", "normal"],
  unchanged: ["No change", "ring", "quiet"],
  not_sent: ["Not sent", "diamond", "medium"],
  pending: ["Waiting for the site", "clock", "low"],
  applied: ["Applied", "check", "normal"],
  rejected: ["Rejected", "cross", "high"],
  conflict: ["Conflict", "diamond", "medium"],
  rolled_back: ["Undone by the gateway", "triangle", "high"],
  cancelled: ["Cancelled", "ring", "quiet"],
  waiting: ["Waiting for the site", "clock", "low"],
  sent: ["Sent", "clock", "low"],
  done: ["Done", "check", "normal"],
  failed: ["Failed", "cross", "high"],
  expired: ["Expired", "diamond", "medium"],
  unconfirmed: ["Unconfirmed", "question", "medium"],
};

export const outcomeText = (status: string) => outcomes[status]?.[0] ?? status;

/** The status of a plan, a revision or a command. */
export function Outcome({ status }: { status: string }) {
  const [text, shape, tone] = outcomes[status] ?? [status, "question", "quiet"];
  return (
    <Status shape={shape} tone={tone}>
      {text}
    </Status>
  );
}
