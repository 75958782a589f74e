export const dash = "–";

const formatter = (options: Intl.NumberFormatOptions) =>
  new Intl.NumberFormat("en", { useGrouping: "min2", ...options });
const large = formatter({ maximumFractionDigits: 1 });
const medium = formatter({ maximumFractionDigits: 2 });
const small = formatter({ maximumSignificantDigits: 4 });
const rough = formatter({ maximumSignificantDigits: 2 });
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

/** A reading, without the noise digits of a float32. */
export function number(v: number): string {
  const size = Math.abs(v);
  if (size === 0) return "0";
  if (size >= 1e15 || size < 1e-6) return v.toExponential(3);
  return (size >= 1000 ? large : size >= 10 ? medium : small).format(v);
}

/** An estimate: two digits, or a whole number from 100. */
export function roughly(v: number): string {
  return (v >= 100 ? whole : rough).format(v);
}

export function count(n: number): string {
  return whole.format(n);
}

export function plural(n: number, noun: string): string {
  return `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
}

/** Never rounds to 0% or 100%, which would claim "never" or "always". */
export function percent(v: number | null, digits = 2): string {
  if (v === null) return dash;
  const least = 10 ** -digits;
  const noise = 1e-9;
  if (v > noise && v < least / 2) return `<${least.toFixed(digits)}%`;
  if (v < 100 - noise && v >= 100 - least / 2) return `>${(100 - least).toFixed(digits)}%`;
  return `${v.toFixed(digits)}%`;
}

/** A forecast fraction as a percentage, with a decimal only near the ends. No forecast is shown as certain. */
export function chance(p: number): string {
  return percent(100 * Math.min(Math.max(p, 1e-6), 1 - 1e-6), p < 0.1 || p > 0.99 ? 1 : 0);
}

/** A length of time in ms, rounded down: "45 s", "12 min", "3 h 5 min", "4 days". */
export function duration(ms: number): string {
  const s = Math.max(0, Math.floor(ms / 1000));
  const [min, h] = [Math.floor(s / 60), Math.floor(s / 3600)];
  if (s < 60) return `${s} s`;
  if (min < 60) return `${min} min`;
  if (h < 10 && min % 60 > 0) return `${h} h ${min % 60} min`;
  return h < 48 ? `${h} h` : plural(Math.floor(h / 24), "day");
}

/** An estimated number of hours, in the unit that suits it. */
export function hours(h: number): string {
  if (h > 0 && h < 1) return `${roughly(h * 60)} min`;
  if (h < 72) return `${roughly(h)} h`;
  return h < 2 * 8760 ? `${roughly(h / 24)} days` : `${roughly(h / 8760)} years`;
}

export function energy(kWh: number): string {
  if (kWh >= 10_000) return `${large.format(kWh / 1000)} MWh`;
  return `${(kWh >= 100 ? whole : kWh >= 10 ? large : medium).format(kWh)} kWh`;
}
