// Times are ms since 1970; a zone is an IANA name.

export const minute = 60_000;
export const hour = 60 * minute;
export const day = 24 * hour;

const formatters = new Map<string, Intl.DateTimeFormat>();

function formatterFor(timeZone: string): Intl.DateTimeFormat {
  let formatter = formatters.get(timeZone);
  if (!formatter) {
    const two = "2-digit";
    const fields = { year: "numeric", month: two, day: two, hour: two, minute: two, second: two } as const;
    formatter = new Intl.DateTimeFormat("en", { timeZone, hourCycle: "h23", ...fields });
    formatters.set(timeZone, formatter);
  }
  return formatter;
}

export function browserZone(): string {
  return knownZone(new Intl.DateTimeFormat().resolvedOptions().timeZone);
}

/** The zone itself, or UTC if this browser does not know it. */
export function knownZone(zone: string | undefined): string {
  if (!zone) return "UTC";
  try {
    formatterFor(zone);
    return zone;
  } catch {
    return "UTC";
  }
}

/** What a clock in the zone shows: "2026-03-01 11:40:00". */
export function stamp(t: number | string, zone: string): string {
  const parts = formatterFor(zone).formatToParts(new Date(t));
  const part = (type: string) => parts.find((p) => p.type === type)?.value ?? "";
  const date = `${part("year").padStart(4, "0")}-${part("month")}-${part("day")}`;
  return `${date} ${part("hour")}:${part("minute")}:${part("second")}`;
}

/** To the millisecond. */
export const fineStamp = (t: string, zone: string) => stamp(t, zone) + new Date(t).toISOString().slice(-5, -1);
export const dateOf = (t: number | string, zone: string) => stamp(t, zone).slice(0, 10);
export const clockOf = (t: number, zone: string) => stamp(t, zone).slice(11, 16);
export const minuteStamp = (t: number | string, zone: string) => stamp(t, zone).slice(0, 16);

/** Moves the times that the cloud writes into its texts, which are in UTC, to the page's zone. */
export function inZone(text: string, zone: string): string {
  return text.replace(/(\d{4}-\d\d-\d\d) (\d\d:\d\d(?::\d\d)?) UTC/g, (whole, date: string, clock: string) => {
    const t = Date.parse(`${date}T${clock}Z`);
    return Number.isNaN(t) ? whole : stamp(t, zone).slice(0, 11 + clock.length);
  });
}

/** "1 Mar" */
export function shortDate(t: number, zone: string): string {
  const [, month = 1, date = 1] = dateOf(t, zone).split("-").map(Number);
  return `${date} ${"JanFebMarAprMayJunJulAugSepOctNovDec".slice(3 * month - 3, 3 * month)}`;
}

/** How far the zone's clocks are ahead of UTC at t. */
export function zoneOffset(t: number, zone: string): number {
  return Date.parse(`${stamp(t, zone).replace(" ", "T")}Z`) - Math.floor(t / 1000) * 1000;
}

/**
 * When a clock in the zone shows `local` ("2026-03-01T06:00"); NaN if that is no time. Of a repeated hour it is the
 * first, and a skipped hour moves forward.
 */
export function instant(local: string, zone: string): number {
  const wall = /^\d{4}-\d\d-\d\dT/.test(local) ? Date.parse(`${local}Z`) : NaN;
  if (!(wall > 0)) return NaN;
  const before = wall - zoneOffset(wall - day, zone);
  const after = wall - zoneOffset(wall + day, zone);
  const shows = (t: number) => t + zoneOffset(t, zone) === wall;
  return shows(before) || !shows(after) ? before : after;
}

/** "2026-03-01" moved by whole days. */
export function addDays(date: string, days: number): string {
  return new Date(Date.parse(date) + days * day).toISOString().slice(0, 10);
}

/** RFC 3339, to the second where that is exact. */
export function iso(t: number): string {
  return new Date(t).toISOString().replace(".000", "");
}
