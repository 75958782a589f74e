import { get } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource, type Resource } from "../../api/resource";
import { useLiveValue } from "../../live/hooks";
import { HoldRow } from "./rows";
import type { Query } from "./shared";
import type { AlarmList, Hold, Occurrence } from "./types";

export interface Held {
  hold: Hold;
  active: Occurrence[];
}

/** The holds, each with the active alarms under it. */
export function useHeld(filter: Query): Resource<Held[]> {
  const when = useLiveValue((live) => live.eventCount(filter.site as string | undefined));
  const load = async (signal: AbortSignal) => {
    const { holds } = await get<Answer<"GET /alarms/holds">>("/alarms/holds", filter, signal);
    if (holds.length === 0) return [];
    const query = { site: filter.site, tag: filter.tag, view: "held", limit: 10_000 };
    const { alarms } = await get<AlarmList>("/alarms", query, signal);
    const under = new Map<number | undefined, Occurrence[]>(holds.map((hold) => [hold.id, []]));
    for (const alarm of alarms) under.get(alarm.hold?.id)?.push(alarm);
    return holds
      .map((hold) => ({ hold, active: under.get(hold.id) ?? [] }))
      .filter(({ active }) => !filter.priority || active.some((alarm) => alarm.priority === filter.priority));
  };
  return useResource(JSON.stringify(filter), load, { when, gapMs: 250, everyMs: 30_000 });
}

export function HeldRows({ list, zone, withSite }: { list: Held[]; zone: string; withSite?: boolean }) {
  return (
    <>
      {list.map((held) => (
        <HoldRow key={held.hold.id} {...held} zone={zone} withSite={withSite} />
      ))}
    </>
  );
}
