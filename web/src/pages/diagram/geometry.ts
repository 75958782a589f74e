// The layout's grid in pixels. It depends on no reading, so nothing moves when one changes.
import type { Point } from "../../api/types";
import { isSwitch, pointOf, type Element, type Picture } from "../../model/diagram";
import { labelOf } from "../../model/reading";

export const lineHeight = 16;
/** From a column's left edge to its wire, and from the wire to its words. */
export const inset = 18;
const letterWidth = 6.8;
const [narrowest, widest] = [156, 230];
/** Holds the longest state beside the longest priority. */
const alarmedColumn = 184;
const bareColumn = 2 * inset + 8;

export interface Geometry {
  width: number;
  height: number;
  /** Of a column's wire. */
  x: (column: number) => number;
  /** The room for words beside that wire. */
  room: (column: number) => number;
  railY: (net: number) => number;
  /** Of the top of a row's cells, which is below all its rails. */
  cellY: (row: number) => number;
}

/** Its name, its state with any alarm, the reason for that or its asset's state, and its readings. */
export const linesOf = (e: Element) =>
  2 + Number(isSwitch(e) || e.kind === "source") + Number(Boolean(e.asset)) + (e.show?.length ?? 0);

export function geometryOf({ elements, uprights, rails }: Picture, points: Point[]): Geometry {
  const widths: (number | undefined)[] = [];
  const cells: (number | undefined)[] = [];
  const lanes: (number | undefined)[][] = rails.map(() => []);
  const fit = (e: Element, column: number) => {
    const readings = (e.show ?? []).map((name) => labelOf(pointOf(points, name)).length + 11);
    const wanted = 2 * inset + letterWidth * Math.max(e.name.length + 1, ...readings);
    const least = (e.asset ?? e.alarms) ? alarmedColumn : narrowest;
    widths[column] = Math.max(widths[column] ?? 0, Math.min(Math.max(wanted, least), widest));
  };
  const lane = (net: number, height: number) => {
    const { row = 0, lane = 0 } = rails[net] ?? {};
    const own = (lanes[row] ??= []);
    own[lane] = Math.max(own[lane] ?? 0, height);
  };
  for (const { element, column, top } of uprights) {
    const e = elements[element];
    const row = rails[top]?.row ?? 0;
    widths[column] ??= bareColumn;
    cells[row] = Math.max(cells[row] ?? 0, e ? Math.max(linesOf(e) * lineHeight + 10, 56) : 0);
    if (e) fit(e, column);
  }
  rails.forEach(({ from, to }, net) => from < to && lane(net, 10));
  for (const e of elements.filter(({ kind }) => kind === "busbar")) {
    fit(e, rails[e.left]?.from ?? 0);
    lane(e.left, linesOf(e) * lineHeight + 10);
  }
  const sum = (sizes: (number | undefined)[], end: number) =>
    sizes.slice(0, end).reduce<number>((total, size) => total + (size ?? 0), 0);
  const tops = [0];
  for (const [row, own] of lanes.entries()) tops.push((tops[row] ?? 0) + sum(own, Infinity) + (cells[row] ?? 0));
  const down = (row: number, count: number) => (tops[row] ?? 0) + sum(lanes[row] ?? [], count);
  return {
    width: sum(widths, Infinity),
    height: (tops.at(-1) ?? 0) + 6,
    x: (column) => Math.round(sum(widths, column)) + inset,
    room: (column) => (widths[column] ?? narrowest) - inset - 8,
    railY: (net) => down(rails[net]?.row ?? 0, (rails[net]?.lane ?? 0) + 1),
    cellY: (row) => down(row, Infinity),
  };
}
