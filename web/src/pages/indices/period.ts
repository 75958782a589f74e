// A period is written in a URL as a preset, a month ("2026-03"), a year, or FIRST..LAST: two dates, both included, or
// two times.
import { addDays, day } from "../../model/time";

export const presets = [
  ["7d", "Last 7 days"],
  ["30d", "Last 30 days"],
  ["90d", "Last 90 days"],
  ["month", "This month"],
  ["12m", "Last 12 months"],
  ["year", "This year"],
] as const;

export interface Period {
  /** Dates, both included. */
  first: string;
  last: string;
  /** As the API takes them. Without `to` the period runs until now, since time to come would count as unknown. */
  from: string;
  to?: string;
  /** It is two times rather than whole days. */
  exact?: boolean;
}

/** The first day of the month that is `months` after that of `date`. */
export function addMonths(date: string, months: number): string {
  const [year = 0, month = 0] = date.split("-").map(Number);
  return new Date(Date.UTC(year, month - 1 + months)).toISOString().slice(0, 10);
}

export function monthName(date: string): string {
  return new Date(`${date.slice(0, 7)}-01`).toLocaleDateString("en", {
    month: "long",
    year: "numeric",
    timeZone: "UTC",
  });
}

export const daysIn = ({ first, last }: Period) => (Date.parse(last) - Date.parse(first)) / day + 1;

function datesOf(text: string, today: string): (string | undefined)[] {
  const days = /^([1-9]\d{0,3})d$/.exec(text);
  if (days) return [addDays(today, 1 - Number(days[1])), today];
  if (text === "month") return [addMonths(today, 0), today];
  if (text === "12m") return [addMonths(today, -11), today];
  if (text === "year") return [`${today.slice(0, 4)}-01-01`, today];
  if (/^[12]\d{3}$/.test(text)) return [`${text}-01-01`, `${text}-12-31`];
  if (/^[12]\d{3}-(0[1-9]|1[0-2])$/.test(text)) return [`${text}-01`, addDays(addMonths(text, 1), -1)];
  return text.split("..");
}

/** Text that is no period gives the last 30 days. */
export function periodOf(text: string, today: string): Period {
  const [first = "", last = ""] = datesOf(text, today);
  const dated = [first, last].every((end) => /^[12]\d{3}-\d\d-\d\d(T|$)/.test(end));
  if (!dated || !(Date.parse(first) <= Date.parse(last))) return periodOf("30d", today);
  if (first.includes("T"))
    return { first: first.slice(0, 10), last: last.slice(0, 10), from: first, to: last, exact: true };
  return { first, last, from: first, to: first <= today && today <= last ? undefined : addDays(last.slice(0, 10), 1) };
}
