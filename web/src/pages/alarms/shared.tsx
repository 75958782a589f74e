import type { ComponentChildren } from "preact";
import { useMemo } from "preact/hooks";
import { get } from "../../api/client";
import { useResource, type Resource } from "../../api/resource";
import type { Priority } from "../../api/types";
import { useLive, useLiveValue } from "../../live/hooks";
import { held } from "../../model/fleet";
import { duration } from "../../model/format";
import { minuteStamp } from "../../model/time";
import { plainOptions, Select, TypedInput, type Option } from "../../ui/controls";
import type { Shape } from "../../ui/icon";
import { choose } from "../../ui/pager";
import { useQuery } from "../../ui/router";
import { useSiteOptions } from "../../ui/site-options";
import { PriorityBadge, priorityOptions } from "../../ui/status";
import type { AlarmState, Hold } from "./types";
import "./alarms.css";

export type Query = Record<string, string | number | undefined>;

export const alarmStates: Record<AlarmState, { label: string; shape: Shape }> = {
  unacknowledged: { label: "Unacknowledged", shape: "dot" },
  cleared_unacknowledged: { label: "Cleared, unacknowledged", shape: "ring" },
  acknowledged: { label: "Acknowledged", shape: "check" },
  cleared: { label: "Cleared", shape: "ring" },
  shelved: { label: "Shelved", shape: "clock" },
  suppressed: { label: "Suppressed", shape: "barred" },
  out_of_service: { label: "Out of service", shape: "pause" },
};

export const unacknowledged = (state?: AlarmState) => state === "unacknowledged" || state === "cleared_unacknowledged";

export function holdEnd(hold: Hold, zone: string): string {
  return hold.until ? `until ${minuteStamp(hold.until, zone)}` : "until released";
}

/** Loads a route, and again as soon as the websocket tells of an event at the query's site, or at any. */
export function useFollowed<T>(route: string, query: Query = {}): Resource<T> {
  const when = useLiveValue((live) => live.eventCount(query.site as string | undefined));
  const load = (signal: AbortSignal) => get<T>(route, query, signal);
  return useResource(JSON.stringify([route, query]), load, { when, gapMs: 250, everyMs: 30_000 });
}

/** The badge blinks for an unacknowledged alarm, and loses its colour once the alarm needs nobody. */
export function AlarmBadge({ priority, state }: { priority: Priority; state?: AlarmState }) {
  const look = unacknowledged(state) ? " blinking" : held(state) || state === "cleared" ? " settled" : "";
  return (
    <span class={`alarm-badge${look}`}>
      <PriorityBadge priority={priority} />
    </span>
  );
}

/** The time since `t`, kept up to date. */
export function Age({ t }: { t: string }) {
  return <>{duration(useLive().now() - Date.parse(t))}</>;
}

export interface Filter extends Query {
  q: string;
  site: string;
  tag: string;
  priority: string;
}

export function useFilter(): Filter {
  const query = useQuery();
  const value = (key: string) => query.get(key) ?? "";
  return { q: value("q"), site: value("site"), tag: value("tag"), priority: value("priority") };
}

export const filtering = (filter: Query) => Object.values(filter).some(Boolean);

export function Filters({ of, children }: { of: string; children?: ComponentChildren }) {
  const filter = useFilter();
  const sites = useSiteOptions("Any site");
  const { tags } = useLiveValue((live) => live.catalogue());
  const tagOptions = useMemo((): Option[] => [["", "Any tag"], ...plainOptions(tags)], [tags]);
  return (
    <div class="toolbar handling-filters" role="search">
      <TypedInput label={`Search ${of}`} placeholder={`Search ${of}`} value={filter.q} onChange={choose("q")} />
      <Select label="Site" value={filter.site} options={sites} onChange={choose("site")} />
      {(tags.length > 0 || filter.tag) && (
        <Select label="Tag" value={filter.tag} options={tagOptions} onChange={choose("tag")} />
      )}
      <Select
        label="Priority"
        value={filter.priority}
        options={[["", "Any priority"], ...priorityOptions]}
        onChange={choose("priority")}
      />
      {children}
    </div>
  );
}

/** Names and values. A row without a value is left out. */
export function Facts({ rows }: { rows: [string, ComponentChildren][] }) {
  return (
    <dl class="handling-facts">
      {rows.map(
        ([name, value]) =>
          Boolean(value) && (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}
