import type { Alarm, Site } from "../api/types";
import { presentValue } from "./reading";
import { isOutage } from "./states";

export const held = (state?: string) => state === "shelved" || state === "suppressed" || state === "out_of_service";

/** The most urgent of the alarms that are under no hold. */
export const worstAlarm = (site: Site): Alarm | undefined => site.alarms.find((alarm) => !held(alarm.state));

const running = (site: Site) => site.assets.some((asset) => asset.state === "in_service");

/** A site that is not connected is neither on nor off: nobody knows. A revoked one is not expected to be. */
export const statuses = [
  { key: "", label: "All sites", test: () => true },
  { key: "connected", label: "Connected", test: (site: Site) => site.connected },
  { key: "not_connected", label: "Not connected", test: (site: Site) => !site.connected && !site.revoked },
  { key: "on", label: "On", test: (site: Site) => site.connected && running(site) },
  { key: "off", label: "Off", test: (site: Site) => site.connected && !running(site) },
  { key: "alarm", label: "In alarm", test: (site: Site) => Boolean(worstAlarm(site)) },
] as const;

export const comparisons = [
  { key: "above", test: (v: number, limit: number) => v > limit },
  { key: "below", test: (v: number, limit: number) => v < limit },
  { key: "equals", test: (v: number, limit: number) => v === limit },
] as const;

/** Sort keys other than "severity" and "name" are this and a point's name. */
export const byReading = "reading:";

export interface FleetView {
  q: string;
  status: string;
  tag: string;
  point: string;
  is: string;
  value: string;
  sort: string;
  reverse: boolean;
}

export function parseView(query: URLSearchParams): FleetView {
  const text = (key: string) => query.get(key) ?? "";
  return {
    q: text("q"),
    status: text("status"),
    tag: text("tag"),
    point: text("point"),
    is: text("is") || "above",
    value: text("value"),
    sort: text("sort") || "severity",
    reverse: query.has("reverse"),
  };
}

export function sortedPoint(view: FleetView): string {
  return view.sort.startsWith(byReading) ? view.sort.slice(byReading.length) : "";
}

/** A typed limit, or NaN. "30,5" is a decimal; "1,000" could be read two ways and is refused. */
export function parseLimit(text: string): number {
  if (text.trim() === "" || /^\s*-?[1-9]\d{0,2},\d{3}\s*$/.test(text)) return NaN;
  return Number(text.replace(",", "."));
}

/** Higher is worse. */
export function severity(site: Site): number {
  if (site.revoked) return -1;
  const worst = worstAlarm(site)?.priority;
  if (worst === "high") return 6;
  if (site.assets.some((asset) => asset.state === "forced_outage")) return 5;
  if (worst === "medium") return 4;
  if (!site.connected) return 3;
  if (worst) return 2;
  if (site.cleared_unacknowledged) return 1.5;
  return site.assets.some((asset) => isOutage(asset.state)) ? 1 : 0;
}

/** Finds the sites that have every word of `q` in their name, id, tags or alarms. */
export function searchFor(q: string): (site: Site) => boolean {
  const words = q.toLowerCase().split(/\s+/).filter(Boolean);
  return (site) => {
    if (words.length === 0) return true;
    const text = [site.name, site.id, ...site.tags, ...site.alarms.map((a) => a.text)].join("\n").toLowerCase();
    return words.every((word) => text.includes(word));
  };
}

function matcher(view: FleetView, now: number): (site: Site) => boolean {
  const found = searchFor(view.q);
  const status = statuses.find((s) => s.key === view.status);
  const comparison = comparisons.find((c) => c.key === view.is) ?? comparisons[0];
  const limit = parseLimit(view.value);
  return (site) => {
    if (status && !status.test(site)) return false;
    if (view.tag && !site.tags.includes(view.tag)) return false;
    if (view.point && !Number.isNaN(limit)) {
      const v = presentValue(site, view.point, now);
      if (v === undefined || !comparison.test(v, limit)) return false;
    }
    return found(site);
  };
}

/**
 * Filters and sorts sites that come in order of name, which also settles ties. The worst or highest is first; a site
 * without the reading is last in either direction.
 */
export function selectSites(sites: Site[], view: FleetView, now: number): Site[] {
  const found = sites.filter(matcher(view, now));
  if (view.sort === "name") return view.reverse ? found.reverse() : found;
  const point = sortedPoint(view);
  const sign = view.reverse ? 1 : -1;
  return found
    .map((site) => {
      const v = point ? presentValue(site, point, now) : severity(site);
      return { site, rank: v === undefined ? Infinity : sign * v };
    })
    .sort((a, b) => (a.rank === b.rank ? 0 : a.rank - b.rank))
    .map(({ site }) => site);
}
