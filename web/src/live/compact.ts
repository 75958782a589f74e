// The websocket's compact form, in which the lists that sites share stand once in each message.
import type { LiveMessage, Point, Site, Value } from "../api/types";

interface Readings {
  names: number;
  t: number;
  v: (number | string)[];
  ages?: number[];
}

export interface CompactMessage extends Omit<LiveMessage, "sites"> {
  sites?: (Partial<Omit<Site, "points">> & { id: string; points?: number; readings?: Readings })[];
  point_lists?: Point[][];
  name_lists?: string[][];
}

/** Changes the message's sites in place, since copying 10,000 of them takes as long as parsing them. */
export function expand({ sites = [], point_lists = [], name_lists = [], ...message }: CompactMessage): LiveMessage {
  const readers = name_lists.map(readerOf);
  for (const compact of sites) {
    const { points, readings } = compact;
    const site = compact as Partial<Site>;
    if (points !== undefined) site.points = point_lists[points] ?? [];
    if (readings) {
      delete compact.readings;
      site.values = readers[readings.names]?.(readings) ?? {};
    }
  }
  return { ...message, sites: sites as LiveMessage["sites"] };
}

function readerOf(names: string[]): (readings: Readings) => Site["values"] {
  // Copies of one object share their layout, and may have a point called __proto__.
  const blank = Object.fromEntries(names.map((name): [string, Value] => [name, { v: null, t: "" }]));
  return (readings) => {
    const values = { ...blank };
    const newest = new Date(readings.t).toISOString();
    names.forEach((name, i) => {
      const v = readings.v[i];
      const age = readings.ages?.[i];
      const t = age ? new Date(readings.t - age).toISOString() : newest;
      values[name] = typeof v === "number" ? { v, t } : { v: null, t, quality: v };
    });
    return values;
  };
}
