import type { Risk } from "../api/types";
import { hours, plural, roughly } from "./format";

const hoursPerYear = 8760;

/** The counts behind the failure rate, and the rate, in plain words. */
export function explainFailures({ failures, available_hours, failure_rate: rate }: Risk): string {
  if (!rate) return "It has not yet been seen fit to run, so there is no failure rate.";
  const yearly = (perHour: number) => roughly(perHour * hoursPerYear);
  const seen = `${failures ? plural(failures, "failure") : "No failures"} in ${hours(available_hours)} fit to run`;
  const estimate = `about ${yearly(rate.value)} a year (${yearly(rate.low)} to ${yearly(rate.high)})`;
  if (failures > 0) return `${seen}: a rate of ${estimate}.`;
  return `${seen}. That does not rule one out: the rate is put at ${estimate}.`;
}

/** The same for repairs. The mean time to repair is the inverse of the rate, so the interval's ends swap. */
export function explainRepairs({ repairs, outage_hours, repair_rate: rate }: Risk): string {
  if (!rate) return "No outage seen yet, so the time that a repair takes is not known.";
  const seen = `${repairs ? plural(repairs, "repair") : "No finished repair"} in ${hours(outage_hours)} of outage`;
  const range = rate.low > 0 ? `${hours(1 / rate.high)} to ${hours(1 / rate.low)}` : `${hours(1 / rate.high)} or more`;
  return `${seen}: a repair takes about ${hours(1 / rate.value)} on average (${range}).`;
}
