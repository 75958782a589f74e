// A range is written in a URL as "24h" or "7d", which end now and move with it, or as "FROM..TO".
import { addDays, day, hour, instant, iso } from "./time";

/** from <= t < to, in ms. */
export interface Span {
  from: number;
  to: number;
}

/** Undefined for text that is no range. */
export function parseRange(text: string, now: number): Span | undefined {
  const moving = /^([1-9]\d{0,3})([hd])$/.exec(text);
  if (moving) {
    const to = Math.ceil(now / 1000) * 1000;
    return { from: to - Number(moving[1]) * (moving[2] === "h" ? hour : day), to };
  }
  const [from = NaN, to = NaN] = text.split("..").map(Date.parse);
  return from < to ? { from, to } : undefined;
}

/** The span of a range, or the last day for text that is none. */
export function spanOf(range: string, now: number): Span {
  return parseRange(range, now) ?? { from: now - day, to: now };
}

/** The range in a URL if it is one, otherwise the fallback. */
export function rangeOr(text: string | null, fallback: string): string {
  return text && parseRange(text, 0) ? text : fallback;
}

export function fixedRange({ from, to }: Span): string {
  return `${iso(Math.floor(from / 1000) * 1000)}..${iso(Math.ceil(to / 1000) * 1000)}`;
}

export function spanQuery({ from, to }: Span): { from: string; to: string } {
  return { from: iso(from), to: iso(to) };
}

/** A calendar day in a zone: 23 or 25 hours when the clocks change. */
export function daySpan(date: string, zone: string): Span {
  return { from: instant(`${date}T00:00`, zone), to: instant(`${addDays(date, 1)}T00:00`, zone) };
}

const steps = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400];

/**
 * Divides a span into about `most` round steps (in seconds) or fewer. The start moves back to a round time on a clock
 * `offset` ms ahead of UTC, so that the steps stay put while a moving range advances.
 */
export function divide(span: Span, most: number, offset = 0): Span & { step: number } {
  const least = (span.to - span.from) / 1000 / most;
  const step = steps.find((s) => s >= least) ?? Math.ceil(least / 86_400) * 86_400;
  return { from: Math.floor((span.from + offset) / 1000 / step) * step * 1000 - offset, to: span.to, step };
}
