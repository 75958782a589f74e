// What a single-line diagram shows now: each switch's position, and which sections are live.
import type { Answer } from "../api/operations";
import type { Alarm, Point, Site } from "../api/types";
import { describeReading, presentValue, valueOf } from "./reading";

export type Picture = NonNullable<Answer<"GET /sites/{site}/diagram">["picture"]>;
export type Element = Picture["elements"][number];
type Signal = NonNullable<Element["closed"]>;

export type Supply = "live" | "dead" | "unknown";
export type Position = "closed" | "open" | "unknown";

export interface Standing {
  is: Supply | Position;
  /** Why it is unknown, or what it rests on if that is not a reading. */
  why?: string;
}

export interface Present {
  /** By element. */
  standings: Standing[];
  /** By net. */
  supplies: Supply[];
}

export const isSwitch = ({ kind }: Element) => kind === "breaker" || kind === "isolator";

export const pointOf = (points: Point[], name: string): Point =>
  points.find((point) => point.name === name) ?? { name };

/** Why none of a site's readings can be taken as the present, if that is so. */
export function silence(site: Site, browserLive: boolean): string | undefined {
  if (!browserLive) return "this page is not live";
  if (!site.connected) return "site not connected";
  return site.backlog > 0 ? "site catching up" : undefined;
}

/** A signal's present value, or else why it has none. */
type Read = (signal: Signal) => number | string;

const between = "mid-travel or invalid";

function position({ closed, open, hand }: Element, read: Read): Standing {
  if (hand) return { is: hand, why: "by hand, as stated" };
  const votes = new Set<Position>();
  for (const [signal, means, opposite] of [
    [closed, "closed", "open"],
    [open, "open", "closed"],
  ] as const) {
    if (!signal) continue;
    const value = read(signal);
    if (typeof value === "string") return { is: "unknown", why: value === "no value" ? between : value };
    if (value === signal.value) votes.add(means);
    // A lone contact tells both positions. Of a pair, each tells only its own.
    else if (!(closed && open) && value === 1 - signal.value) votes.add(opposite);
  }
  const [only] = votes;
  if (only && votes.size === 1) return { is: only };
  return { is: "unknown", why: (closed ?? open) ? between : "not monitored" };
}

function source({ live }: Element, read: Read, silent?: string): Standing {
  if (!live) return silent ? { is: "unknown", why: silent } : { is: "live", why: "assumed" };
  const value = read(live);
  if (typeof value === "string") return { is: "unknown", why: value };
  return { is: value > live.value ? "live" : "dead" };
}

/** The nets that supply reaches, from sources and through switches that stand in one of these ways. */
function reached({ elements }: Picture, standings: (Standing | undefined)[], ways: Standing["is"][]): Set<number> {
  const passes = (i: number) => ways.includes(standings[i]?.is ?? "closed");
  const nets = new Set(elements.filter((e, i) => e.kind === "source" && passes(i)).map((e) => e.left));
  // A set's iterator also visits what is added on the way.
  for (const net of nets) {
    for (const [i, { left, right }] of elements.entries()) {
      if ((left === net || right === net) && passes(i)) nets.add(left + right - net);
    }
  }
  return nets;
}

/** A section is live only if that is certain, and dead only if no unknown source or switch could feed it. */
export function presentOf(picture: Picture, site: Site, now: number, silent?: string): Present {
  const read: Read = ({ point }) =>
    silent ??
    presentValue(site, point, now) ??
    describeReading(pointOf(site.points, point), valueOf(site, point), now).problem ??
    "bad reading";
  const own = picture.elements.map((e) =>
    isSwitch(e) ? position(e, read) : e.kind === "source" ? source(e, read, silent) : undefined,
  );
  const surely = reached(picture, own, ["live", "closed"]);
  const maybe = reached(picture, own, ["live", "closed", "unknown"]);
  const supplies = picture.rails.map((_, net): Supply =>
    surely.has(net) ? "live" : maybe.has(net) ? "unknown" : "dead",
  );
  for (const { element, top, bottom } of picture.uprights) {
    const [first, last] = [Math.min(top, bottom), Math.max(top, bottom)];
    // The layout's own nets come after the station's: a loose end, or the far end of a plain wire.
    if (element < 0 || picture.elements[element]?.kind === "source" || picture.elements[element]?.kind === "feeder")
      supplies[last] = supplies[first] ?? "unknown";
  }
  const standings = picture.elements.map((e, i): Standing => {
    const is = supplies[e.left] ?? "unknown";
    // A source that gives nothing can still be alive from the station's side.
    if (e.kind === "source" && own[i]?.is !== is)
      return { is, why: own[i]?.is === "dead" ? "gives no supply" : own[i]?.why };
    return own[i] ?? { is };
  });
  return { standings, supplies };
}

const words = (text: string) => ` ${text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, " ")} `;

/** The active alarms that an element lists, and those with its asset's name in theirs. */
export function alarmsOf({ alarms = [], asset }: Element, site: Site): Alarm[] {
  const named = (name: string) => alarms.some((own) => `${name}.`.toLowerCase().startsWith(`${own}.`.toLowerCase()));
  return site.alarms.filter(({ name }) => named(name) || (asset !== undefined && words(name).includes(words(asset))));
}
