import type { Series } from "../api/types";

type Column = (number | null)[];

/** Times in ms, then the mean, minimum and maximum at each. */
export type Trace = [number[], Column, Column, Column];

/** The middle of a few intervals; 0 if they are too few to show a rhythm. */
function rhythm(intervals: number[]): number {
  return intervals.length < 3 ? 0 : (intervals.sort((a, b) => a - b)[(intervals.length - 1) >> 1] ?? 0);
}

/**
 * Turns a series into columns, with a null in each gap so that no line crosses it. A gap is well over `normalMs` and
 * over the rhythm of the readings on both sides, since a site may have reported more slowly in the past.
 */
export function toTrace(series: Series, normalMs: number): Trace {
  const times = series.points.map(([t]) => Date.parse(t));
  const intervals = times.map((t, i) => (times[i + 1] ?? t) - t).slice(0, -1);
  const isGap = (i: number, ms: number) =>
    ms > 2.5 * normalMs &&
    ms > 2.5 * Math.max(rhythm(intervals.slice(Math.max(0, i - 5), i)), rhythm(intervals.slice(i + 1, i + 6)));

  const trace: Trace = [[], [], [], []];
  const push = (t: number, mean: number | null, min: number | null, max: number | null) => {
    trace[0].push(t);
    trace[1].push(mean);
    trace[2].push(min);
    trace[3].push(max);
  };
  times.forEach((t, i) => {
    push(t, series.points[i]?.[1] ?? null, series.min?.[i] ?? null, series.max?.[i] ?? null);
    const ms = intervals[i] ?? 0;
    if (isGap(i, ms)) push(t + ms / 2, null, null, null);
  });
  return trace;
}

/** The positions of values with no neighbour, which a line cannot show. */
export function isolated(values: ArrayLike<number | null | undefined>): number[] {
  const has = (i: number) => typeof values[i] === "number";
  return Array.from(values, (_, i) => i).filter((i) => has(i) && !has(i - 1) && !has(i + 1));
}

/** Running totals across columns, for stacked bars. */
export function stack(columns: number[][]): number[][] {
  let below: number[] = [];
  return columns.map((column) => (below = column.map((v, i) => v + (below[i] ?? 0))));
}

export function sum(column: Column): number {
  return column.reduce<number>((total, v) => total + (v ?? 0), 0);
}
