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

export function expand({ sites = [], point_lists = [], name_lists = [], ...message }: CompactMessage): LiveMessage {
  return {
    ...message,
    sites: sites.map(({ points, readings, ...rest }) => {
      const site: Partial<Site> & { id: string } = rest;
      if (points !== undefined) site.points = point_lists[points] ?? [];
      if (readings) site.values = valuesOf(readings, name_lists[readings.names] ?? []);
      return site;
    }),
  };
}

function valuesOf(readings: Readings, names: string[]): Record<string, Value> {
  const newest = new Date(readings.t).toISOString();
  return Object.fromEntries(
    names.map((name, i): [string, Value] => {
      const v = readings.v[i];
      const age = readings.ages?.[i];
      const t = age ? new Date(readings.t - age).toISOString() : newest;
      return [name, typeof v === "number" ? { v, t } : { v: null, t, quality: v }];
    }),
  );
}
