// The group and the period that the URL names. Every view of the page shares them.
import { apiRoot, get } from "../../api/client";
import { useResource, type Resource } from "../../api/resource";
import { useLiveValue } from "../../live/hooks";
import { browserZone, dateOf, knownZone } from "../../model/time";
import { useQuery } from "../../ui/router";
import { periodOf, type Period } from "./period";
import type { AssetName } from "./types";

type Query = Record<string, string | number | undefined>;

export interface Scope {
  group: { tag: string; kind: string; site: string; asset: string };
  /** The one site that the group lies in, if it names one. */
  site: string;
  zone: string;
  today: string;
  periodText: string;
  period: Period;
  /** The group and the period as the API takes them. */
  query: Query;
}

export const assetPath = ({ site, asset }: AssetName) => `${site}/${asset}`;

export function useScope(): Scope {
  const url = useQuery();
  const param = (key: string) => url.get(key) ?? "";
  const group = { tag: param("tag"), kind: param("kind"), site: param("site"), asset: param("asset") };
  const site = group.site || (group.asset.split("/")[0] ?? "");
  const zone = useLiveValue((live) => (site ? knownZone(live.sites.get(site)?.timezone) : browserZone()));
  const today = useLiveValue((live) => dateOf(live.now(), zone));
  const periodText = param("period") || "30d";
  const period = periodOf(periodText, today);
  return { group, site, zone, today, periodText, period, query: { ...group, from: period.from, to: period.to } };
}

function search(query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== "");
  const text = new URLSearchParams(given.map(([key, value]) => [key, String(value)])).toString();
  return text && `?${text.replaceAll("%3A", ":").replaceAll("%2C", ",").replaceAll("%2F", "/")}`;
}

/** A link to a view of the page: "" for the figures, "intervals" and so on. */
export function viewLink(view: string, query: Query): string {
  return `/indices${view && `/${view}`}${search(query)}`;
}

/** A link to a view of the same group and period, but for `changes`. */
export function linkIn(scope: Scope, view: string, changes: Query = {}): string {
  const period = scope.periodText === "30d" ? "" : scope.periodText;
  return viewLink(view, { ...scope.group, period, ...changes });
}

export const only = (asset: AssetName) => ({ tag: "", kind: "", site: "", asset: assetPath(asset) });

export const exportLink = (query: Query, of = "/indices") => `${apiRoot}${of}/export${search(query)}`;

/** Loads a route, and again each minute and after events of the scope's site or, less eagerly, of any. */
export function useScoped<T>(scope: Scope, route: string, query: Query): Resource<T> {
  const when = useLiveValue((live) => live.eventCount(scope.site || undefined));
  const refresh = { when, gapMs: scope.site ? 1000 : 10_000, everyMs: 60_000 };
  return useResource(route + search(query), (signal) => get<T>(route, query, signal), refresh);
}
