import type { Site } from "../api/types";
import { severity } from "./fleet";

export type Place = NonNullable<Site["place"]>;

/** Sites too close together to be told apart at some zoom, or one site. */
export interface Cluster extends Place {
  key: string;
  /** The worst first. */
  sites: Site[];
}

/** In pixels of the whole world at a zoom. */
export interface Window {
  left: number;
  top: number;
  right: number;
  bottom: number;
}

const cell = 56; // px

/** Web Mercator, in which the world is a square of 256 pixels at zoom 0. */
function project({ lat, lon }: Place, zoom: number): [number, number] {
  const size = 256 * 2 ** zoom;
  const sin = Math.sin((Math.max(-85, Math.min(85, lat)) * Math.PI) / 180);
  return [size * (lon / 360 + 0.5), size * (0.5 - Math.atanh(sin) / (2 * Math.PI))];
}

/**
 * Groups the sites in a window by a grid that is fixed to the world, so that panning regroups nothing. There are never
 * more clusters than cells on the screen. Two that would overlap across a line of the grid become one.
 */
export function cluster(sites: Site[], zoom: number, window: Window): Cluster[] {
  const cells = new Map<number, { column: number; row: number; lat: number; lon: number; sites: Site[] }>();
  const keyOf = (column: number, row: number) => column * 2 ** 26 + row;
  for (const site of sites) {
    if (!site.place) continue;
    const [x, y] = project(site.place, zoom);
    const [column, row] = [Math.floor(x / cell), Math.floor(y / cell)];
    const outside = (i: number, from: number, to: number) => (i + 2) * cell < from || (i - 1) * cell > to;
    if (outside(column, window.left, window.right) || outside(row, window.top, window.bottom)) continue;
    const group = cells.get(keyOf(column, row)) ?? { column, row, lat: 0, lon: 0, sites: [] };
    cells.set(keyOf(column, row), group);
    group.sites.push(site);
    group.lat += (site.place.lat - group.lat) / group.sites.length;
    group.lon += (site.place.lon - group.lon) / group.sites.length;
  }
  const clusters: Cluster[] = [];
  for (const [key, group] of [...cells].sort(([a], [b]) => a - b)) {
    if (!cells.has(key)) continue;
    const [x, y] = project(group, zoom);
    for (const next of [1, keyOf(1, -1), keyOf(1, 0), keyOf(1, 1)]) {
      const other = cells.get(key + next);
      const [ox, oy] = other ? project(other, zoom) : [Infinity, Infinity];
      if (!other || Math.abs(x - ox) > cell * 0.8 || Math.abs(y - oy) > cell / 2) continue;
      group.sites = group.sites.concat(other.sites);
      cells.delete(key + next);
    }
    const ranked = group.sites.map((site) => ({ site, rank: severity(site) })).sort((a, b) => b.rank - a.rank);
    clusters.push({ key: `${zoom}/${key}`, lat: group.lat, lon: group.lon, sites: ranked.map(({ site }) => site) });
  }
  return clusters;
}

/** Opens the phone's own maps where it has Google's, and their page elsewhere. */
export const directionsTo = ({ lat, lon }: Place) => `https://www.google.com/maps/dir/?api=1&destination=${lat},${lon}`;
