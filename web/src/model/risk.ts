import type { Risk } from "../api/types";
import { hours, plural, roughly } from "./format";

const hoursPerYear = 8760;

/** A rate per hour as so many a year. */
export const yearly = (perHour: number) => roughly(perHour * hoursPerYear);

const twoDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 });

/** A model's chance as a percentage with two digits, however small. Only certainty is 100%. */
export function odds(p: number): string {
  if (p > 0 && p < 1e-8) return "<0.000001%";
  return p >= 0.995 && p < 1 - 1e-9 ? ">99%" : `${twoDigits.format(100 * p)}%`;
}

/** The counts behind the failure rate, and the rate, in plain words. */
export function explainFailures(risk: Risk): string {
  const { failures, available_hours, failure_rate: rate, peers } = risk;
  if (!rate) return "It has not yet been seen fit to run, so there is no failure rate.";
  const seen = `${failures ? plural(failures, "failure") : "No failures"} in ${hours(available_hours)} fit to run`;
  if (risk.too_little_history) return `${seen}. A forecast needs a week of history, here or at others of its kind.`;
  const borrowed = peers ? `, drawing on ${plural(peers, "other")} of its kind` : "";
  const estimate = `about ${yearly(rate.value)} a year (${yearly(rate.low)} to ${yearly(rate.high)})${borrowed}`;
  if (failures > 0) return `${seen}: a rate of ${estimate}.`;
  return `${seen}. That does not rule one out: the rate is put at ${estimate}.`;
}

/** The same for repairs. The mean time to repair is the inverse of the rate, so the interval's ends swap. */
export function explainRepairs({ repairs, outage_hours, repair_rate: rate, too_few_repairs }: Risk): string {
  if (!rate) return "No outage seen yet, so the time that a repair takes is not known.";
  if (too_few_repairs) return "No repair has been seen to finish, so the time that one takes is not known.";
  const seen = `${repairs ? plural(repairs, "repair") : "No finished repair"} in ${hours(outage_hours)} of outage`;
  const source = outage_hours > 0 ? seen : "From others of its kind";
  const range = rate.low > 0 ? `${hours(1 / rate.high)} to ${hours(1 / rate.low)}` : `${hours(1 / rate.high)} or more`;
  return `${source}: a repair takes about ${hours(1 / rate.value)} on average (${range}).`;
}

/** How much a standing warning raises the failure rate, and on what evidence. */
export function explainFactor({ factor, failures }: NonNullable<Risk["warned"]>): string {
  const evidence = failures
    ? `going by ${plural(failures, "failure")} under such warnings in this fleet`
    : "going mostly by a starting belief, since none has yet been borne out here";
  if (factor.value < 1.05) return "So far, assets have failed no more often under such a warning.";
  return `A warning like this makes failures about ${roughly(factor.value)} times as frequent, ${evidence}.`;
}
