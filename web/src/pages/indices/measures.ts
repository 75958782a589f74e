// Each figure: its name, what it means, and the intervals behind it.
import { count, dash, energy, number, percent } from "../../model/format";
import type { Figures } from "./types";

export interface Measure {
  key: string;
  name: string;
  meaning: (figures: Figures) => string;
  value: (figures: Figures) => number | null;
  format: (value: number) => string;
  /** A key of `selections`. */
  show: string;
  /** It adds up over time, so its trend is drawn as bars. */
  amount?: boolean;
  /** It is left out where it has no value. */
  optional?: boolean;
}

/** In hours however long, since the indices are ratios of hours. */
export function hoursText(h: number): string {
  if (h > 0 && h < 1) return h < 1 / 60 ? `${Math.max(1, Math.round(h * 3600))} s` : `${Math.round(h * 60)} min`;
  return `${h >= 1000 ? count(h) : number(Math.round(10 * h) / 10)} h`;
}

export const volume = (m3: number) => `${m3 >= 1000 ? count(m3) : number(m3)} m³`;

export const outageHours = ({ hours }: Figures) =>
  hours.forced_outage + hours.maintenance_outage + hours.planned_outage;

export function textOf(measure: Measure, figures: Figures): string {
  const value = measure.value(figures);
  return value === null ? dash : measure.format(value);
}

type Numeric = { [K in keyof Figures]-?: Figures[K] extends number | null ? K : never }[keyof Figures];

function plain(
  key: Numeric,
  name: string,
  meaning: string,
  show: string,
  format: Measure["format"] = percent,
): Measure {
  return { key, name, meaning: () => meaning, value: (figures) => figures[key], format, show };
}

const minutes = (v: number) => `${number(v)} min`;

function customers(key: "saifi" | "saidi" | "caidi" | "asai" | "maifi", meaning: string, format = number): Measure {
  const value = (figures: Figures) => figures.supply?.[key] ?? null;
  return { key, name: key.toUpperCase(), meaning: () => meaning, value, format, show: "supply" };
}

export const af = plain("af", "Availability (AF)", "Time fit to run", "outages");
export const sr: Measure = {
  ...plain("sr", "Starting reliability (SR)", "", "failed_starts"),
  meaning: ({ starts }) =>
    starts.attempted
      ? `${count(starts.successful)} of ${count(starts.attempted)} starts worked`
      : "No starts attempted",
};
export const failures = {
  ...plain("failures", "Failures", "Forced outages that began", "forced_outage", count),
  amount: true,
};
export const mttr = plain("mttr", "MTTR", "Time out per failure", "forced_outage", hoursText);
export const produced: Measure = {
  ...plain("energy", "Energy", "", "in_service", energy),
  meaning: (figures) => (figures.energy === null ? "No energy counter was read" : "From the energy counters"),
  amount: true,
};
export const water: Measure = {
  ...plain("water", "Water", "From the water counters", "in_service", volume),
  amount: true,
  optional: true,
};
export const coverage = plain("coverage", "Coverage", "Time with a known state", "unknown");

export const assetMeasures: Measure[] = [
  af,
  plain("uf", "Unavailability (UF)", "Time in any outage", "outages"),
  plain("sf", "Service factor (SF)", "Time running", "in_service"),
  sr,
  coverage,
  plain("eaf", "Equivalent availability", "Availability less deratings", "derated"),
  plain("system_af", "System availability", "Fit to run, with sun or water", "no_resource"),
  plain("for", "Forced outage rate", "Out when wanted to run", "forced_outage"),
  plain("fof", "Forced outage factor", "Time in a forced outage", "forced_outage"),
  plain("pof", "Planned outage factor", "Time in planned work", "planned_outage"),
  failures,
  plain("mtbf", "MTBF", "Running time per failure", "forced_outage", hoursText),
  mttr,
  produced,
  water,
  {
    ...plain("capacity_factor", "Capacity factor", "", "in_service"),
    meaning: (figures) =>
      figures.capacity_factor === null ? "Needs a counter and a capacity" : "Energy against full output",
  },
];

/** The measures that a group has: no water without a counter of it, and its other counters. */
export function measuresOf(group: Figures): Measure[] {
  const counters = (group.counters ?? []).map(({ name, unit }): Measure => ({
    key: `${name} ${unit}`,
    name,
    meaning: () => "From its counters",
    value: (figures) => figures.counters?.find((c) => c.name === name && c.unit === unit)?.total ?? null,
    format: (value) => `${number(value)} ${unit}`,
    show: "in_service",
    amount: true,
  }));
  return [...assetMeasures.filter((measure) => !measure.optional || measure.value(group) !== null), ...counters];
}

export const supplyMeasures: Measure[] = [
  customers("saifi", "Interruptions per customer"),
  customers("saidi", "Time off per customer", minutes),
  customers("caidi", "Length of an interruption", minutes),
  customers("asai", "Time with supply", (v) => percent(100 * v, 4)),
  customers("maifi", "Blinks of up to 5 min per customer"),
];

/** What the list of intervals can be narrowed to, with the API's query for it. */
export const selections: Record<string, { label: string; state?: string; only?: string }> = {
  outages: { label: "All outages", state: "forced_outage,maintenance_outage,planned_outage" },
  forced_outage: { label: "Forced outages", state: "forced_outage" },
  maintenance_outage: { label: "Maintenance", state: "maintenance_outage" },
  planned_outage: { label: "Planned outages", state: "planned_outage" },
  unexplained: { label: "Outages without a root cause", only: "unexplained" },
  supply: { label: "Interruptions of supply", only: "supply" },
  failed_starts: { label: "Failed starts", only: "failed_starts" },
  derated: { label: "Derated time", only: "derated" },
  corrected: { label: "Corrected time", only: "corrected" },
  in_service: { label: "In service", state: "in_service" },
  reserve: { label: "Reserve", state: "reserve" },
  no_resource: { label: "No resource", state: "no_resource" },
  unknown: { label: "Unknown time", state: "unknown" },
  all: { label: "Every interval" },
};
