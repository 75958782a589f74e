import type { ComponentChildren } from "preact";
import { useRef } from "preact/hooks";
import { get } from "../../api/client";
import { useResource, type Resource } from "../../api/resource";
import { useLiveValue } from "../../live/hooks";
import { hours } from "../../model/format";
import { odds } from "../../model/risk";
import { Link } from "../../ui/router";
import { priorityShapes, Status } from "../../ui/status";
import type { Assessment, Summary } from "./types";

/** Loads models, and again as soon as anything changes state at one of their sites. */
export function useFollowedModels<T>(route: string, site: string, sitesOf: (data: T) => string[]): Resource<T> {
  const sites = useRef<string[]>([]);
  const when = useLiveValue((live) =>
    sites.current
      .map((id) => live.sites.get(id))
      .map((at) => at && `${String(at.connected)}${at.alarms.length}${at.assets.map((a) => a.state).join()}`)
      .join(),
  );
  const resource = useResource(route + site, (signal) => get<T>(route, { site }, signal), {
    when,
    gapMs: 50,
    everyMs: 3000,
  });
  sites.current = resource.data ? sitesOf(resource.data) : [];
  return resource;
}

export const useModelList = (site = "") =>
  useFollowedModels<{ models: Summary[] }>("/models", site, ({ models }) => models.flatMap((model) => model.sites));

export function Crumbs({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <header class="page-header">
      <div class="text">
        <p class="note">
          <Link href="/risk">Risk</Link>
        </p>
        <h1>{title}</h1>
      </div>
      {children}
    </header>
  );
}

export function Standing({ model }: { model: Summary }) {
  if (model.risk === null) {
    return (
      <Status shape="barred" tone="offline">
        Cannot be evaluated
      </Status>
    );
  }
  if (model.down || model.alarm) {
    const word = model.down ? "Down" : model.risk > model.limit ? "Above its limit" : "Still near its limit";
    return (
      <Status shape={priorityShapes[model.priority]} tone={model.priority}>
        {word}
      </Status>
    );
  }
  if (model.doubts.length > 0) {
    return (
      <Status shape="question" tone="offline">
        {model.components.length === 0 ? "Bound to no asset" : "State not known"}
      </Status>
    );
  }
  return (
    <Status shape="check" tone="quiet">
      {model.limit > 0 ? "Within its limit" : "No limit set"}
    </Status>
  );
}

/** "sub/T1 forced outage, storm", or nothing. */
export function causes({ restore, storm, warned }: Assessment): string {
  const out = restore.map(({ name, state }) => `${name} ${state.replace("_", " ")}`);
  return [...out, ...warned.map((asset) => `${asset} under warning`), ...(storm ? [`storm (${storm.why})`] : [])].join(
    ", ",
  );
}

/** The share of its limit that a model uses, with those in alarm first. */
const urgency = (model: Summary) =>
  model.risk === null || model.down ? Infinity : model.limit > 0 ? model.risk / model.limit : 0;

export function ModelCards({ models, limit }: { models: Summary[]; limit?: number }) {
  return (
    <ul class="model-cards live-data">
      {[...models]
        .sort((a, b) => urgency(b) - urgency(a) || a.id - b.id)
        .slice(0, limit)
        .map((model) => (
          <li key={model.id} class={model.alarm ? `tone-${model.priority} alarmed` : undefined}>
            <Link href={`/models/${model.id}`} class="text">
              {model.name}
            </Link>
            <Standing model={model} />
            <RiskFigure model={model} />
            <p class="note text">{model.problem ?? (causes(model) || model.doubts[0] || "Nothing is out.")}</p>
          </li>
        ))}
    </ul>
  );
}

export function RiskFigure({ model }: { model: Summary }) {
  if (model.risk === null) return null;
  return (
    <p class="model-risk">
      <strong>{odds(model.risk)}</strong>{" "}
      <span class="note">
        risk of an outage in {hours(model.hours)}
        {model.limit > 0 && `, limit ${odds(model.limit)}`}
      </span>
    </p>
  );
}

export function Notes({ notes }: { notes: string[] }) {
  return notes.length > 0 ? <p class="note">{notes.join(" ")}</p> : null;
}
