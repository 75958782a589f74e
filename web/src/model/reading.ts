import type { Point, Site, Value } from "../api/types";
import { duration, number } from "./format";
import { minute } from "./time";

/** Gateways on paid links hold scans back for about a minute, to send them together. */
const batchingMs = 2 * minute;
/** For a device that has not said how often it reports. */
const unknownRateMs = 20 * minute;

const reasons: Record<string, string> = {
  no_reply: "no reply",
  refused: "read refused",
  no_value: "no value",
};

export interface Reading {
  /** The last value, without its unit; undefined if it was bad or there is none. */
  text?: string;
  /** The text is the name of a state, which takes no unit. */
  named?: boolean;
  /** Why the value cannot be taken as the present one. */
  problem?: string;
  age?: string;
}

export function valueOf(site: Site, point: string): Value | undefined {
  return Object.hasOwn(site.values, point) ? site.values[point] : undefined;
}

function isOld(point: Point, value: Value, now: number): boolean {
  return now - Date.parse(value.t) > (point.every ? 2000 * point.every + batchingMs : unknownRateMs);
}

/** Site files spell degrees and cubic metres in ASCII. */
export function unitOf(point: Point): string {
  return point.unit?.replace(/^deg([CF]?)$/, "°$1").replace(/^m3\b/, "m³") ?? "";
}

export const labelOf = (point: Point) => point.label ?? point.name;

/** For a list to choose from, where two points may have one label and a rule will show the name. */
export const labelAndName = (point: Point) => (point.label ? `${point.label} (${point.name})` : point.name);

export function valueText(point: Point, v: number): string {
  const state = point.states?.[v];
  if (state) return state;
  if (point.bool && (v === 0 || v === 1)) return v ? "on" : "off";
  return number(v);
}

export function describeReading(point: Point, value: Value | undefined, now: number): Reading {
  if (!value) return { problem: "no data yet" };
  const ms = now - Date.parse(value.t);
  const text = value.v === null ? undefined : valueText(point, value.v);
  const age = ms < -minute ? `${duration(-ms)} ahead` : ms < 5000 ? "just now" : `${duration(ms)} ago`;
  if (isOld(point, value, now)) return { text, age, problem: `no data for ${duration(ms)}` };
  if (value.v === null) return { age, problem: reasons[value.quality ?? ""] ?? "bad reading" };
  return { text, age, named: point.states?.[value.v] !== undefined };
}

/** The value to filter and sort by; undefined if it is missing, bad or old. */
export function presentValue(site: Site, name: string, now: number): number | undefined {
  const value = valueOf(site, name);
  if (!value || value.v === null) return undefined;
  const point = site.points.find((p) => p.name === name) ?? { name };
  return isOld(point, value, now) ? undefined : value.v;
}

/** Up to `most` points that sum a site up: the wanted ones, then the first of each unit, then any in order. */
export function keyPoints(points: Point[], most: number, wanted: string[] = []): Point[] {
  const chosen = new Set(wanted.flatMap((name) => points.find((p) => p.name === name) ?? []));
  const newUnit = (point: Point) => !!point.unit && ![...chosen].some((p) => p.unit === point.unit);
  for (const suits of [newUnit, (point: Point) => !point.bool, () => true]) {
    for (const point of points) if (chosen.size < most && suits(point)) chosen.add(point);
  }
  return [...chosen];
}

/** Up to `most` points that say how an asset is doing: a measurement, then those with named states, then others. */
export function assetPoints(site: Site, asset: string, most: number): Point[] {
  const words = (text: string) => ` ${text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, " ")} `;
  const own = site.points.filter(
    (point) =>
      site.assets.length === 1 || (point.asset ? point.asset === asset : words(point.name).includes(words(asset))),
  );
  return [...new Set([...keyPoints(own, 1), ...own.filter((point) => point.states), ...keyPoints(own, most)])].slice(
    0,
    most,
  );
}

/** A point by its name. One that is not described has only that. */
export const pointNamed = (points: Point[], name: string): Point => points.find((p) => p.name === name) ?? { name };

/** What a point is called across the fleet. Sites with an older gateway give it no label. */
export function fleetLabel(sites: Site[], name: string): string {
  const labelAt = (site: Site) => pointNamed(site.points, name).label;
  const labelled = sites.find(labelAt);
  return (labelled && labelAt(labelled)) ?? name;
}
