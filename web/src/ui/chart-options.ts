import uPlot from "uplot";
import { number } from "../model/format";
import { isolated } from "../model/series";
import { clockOf, day, minute, shortDate, stamp } from "../model/time";
import { colour } from "./theme";

/** How one column is drawn. Two "edge" columns, the lower first, bound a band. */
export interface Mark {
  kind: "line" | "steps" | "area" | "bars" | "edge";
  /** The name of a colour in theme.css. */
  colour: string;
}

/** "count" starts at 0 with whole ticks, "amount" at 0, and "none" has no axis. */
export type Scale = "free" | "amount" | "count" | "bool" | "none";

const font = '11px Inter, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif';
const wholeSteps = [1, 10, 100, 1e3, 1e4, 1e5, 1e6].flatMap((n) => [n, 2 * n, 5 * n]);
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });

function seriesFor(mark: Mark): uPlot.Series {
  const stroke = () => colour(mark.colour);
  const points = {
    show: false,
    size: 4,
    fill: stroke,
    filter: (plot: uPlot, i: number) => isolated(plot.data[i] ?? []),
  };
  switch (mark.kind) {
    case "line":
      return { stroke, width: 1.5, points };
    case "steps":
      return { stroke, width: 1.5, points, paths: uPlot.paths.stepped?.({ align: 1 }) };
    case "area":
      return { stroke, width: 1.5, points, fill: () => colour("band") };
    case "bars":
      return { fill: stroke, width: 0, points: { show: false }, paths: uPlot.paths.bars?.({ align: 1, size: [0.8] }) };
    case "edge":
      return { stroke: "transparent", width: 0, points: { show: false } };
  }
}

/** Midnight is labelled with its date, except on a chart of just one calendar day. */
function timeLabels(ticks: number[], spacing: number, zone: string): string[] {
  if (spacing < minute) return ticks.map((t) => stamp(t, zone).slice(11));
  if (spacing >= day) return ticks.map((t) => shortDate(t, zone));
  const clocks = ticks.map((t) => clockOf(t, zone));
  if (clocks.length > 2 && clocks.indexOf("00:00", 1) === clocks.length - 1 && clocks[0] === "00:00") {
    return [...clocks.slice(0, -1), "24:00"];
  }
  return ticks.map((t) => (clockOf(t, zone) === "00:00" ? shortDate(t, zone) : clockOf(t, zone)));
}

function valueAxis(scale: Scale, unit: string): uPlot.Axis {
  const labels = (ticks: number[]) => {
    if (scale === "bool") return ticks.map((v) => (v ? "on" : "off"));
    const short = ticks.map((v) => (Math.abs(v) >= 1e5 ? compact.format(v) : number(v)));
    return new Set(short).size === short.length ? short : ticks.map(String);
  };
  return {
    show: scale !== "none",
    font,
    stroke: () => colour("muted"),
    grid: { stroke: () => colour("grid"), width: 1 },
    ticks: { show: false },
    space: 26,
    size: (_, texts: string[] | null) =>
      Math.max(scale === "count" || scale === "amount" ? 28 : 48, ...(texts ?? []).map((text) => 7 * text.length + 8)),
    values: (_, ticks) => labels(ticks).map((label) => (unit ? `${label} ${unit}` : label)),
    ...(scale === "count" || scale === "bool" ? { incrs: wholeSteps } : {}),
  };
}

function valueRange(scale: Scale, min: number | null, max: number | null): uPlot.Range.MinMax {
  if (scale === "bool") return [-0.1, 1.1];
  if (min === null || max === null) return [0, 1];
  if (scale !== "free") return [0, Math.max(max * 1.1, scale === "count" || max === 0 ? 1 : 0)];
  return min === 0 && max === 0 ? [0, 1] : uPlot.rangeNum(min, max, 0.1, true);
}

/** Everything about a chart but its size, data and behaviour. */
export function chartOptions(marks: Mark[], scale: Scale, zone: string, unit = "") {
  const lower = marks.findIndex((mark) => mark.kind === "edge") + 1;
  return {
    ms: 1,
    padding: [8, 18, 0, scale === "none" ? 18 : 0],
    legend: { show: false },
    tzDate: (t) => uPlot.tzDate(new Date(t), zone),
    series: [{}, ...marks.map(seriesFor)],
    bands: lower ? [{ series: [lower + 1, lower], fill: () => colour("band") }] : [],
    scales: { y: { range: (_, min, max) => valueRange(scale, min, max) } },
    axes: [
      {
        font,
        stroke: () => colour("muted"),
        grid: { show: false },
        ticks: { stroke: () => colour("line"), width: 1, size: 4 },
        border: { show: true, stroke: () => colour("line"), width: 1 },
        size: 24,
        gap: 3,
        space: 50,
        values: (_plot, ticks, _axis, _space, spacing) => timeLabels(ticks, spacing, zone),
      },
      valueAxis(scale, unit),
    ],
  } satisfies Partial<uPlot.Options>;
}
