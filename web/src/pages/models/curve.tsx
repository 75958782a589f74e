import { hours, number } from "../../model/format";
import type { Moment } from "./types";

/** A figure of a Moment. One that is `falling` is drawn as 100% less it. */
export interface Measure {
  title: string;
  of: (at: Moment) => number;
  falling?: boolean;
  unitless?: boolean;
}

interface CurveProps {
  measure: Measure;
  curve: Moment[];
  low?: Moment[];
  high?: Moment[];
  /** A second line, dashed. */
  beside?: Moment[];
}

/** The least of 1, 2 and 5 times a power of ten that is not below v. */
function ceiling(v: number): number {
  const power = 10 ** Math.floor(Math.log10(v));
  return power * ([1, 2, 5].find((step) => step * power >= v) ?? 10);
}

/** A curve over the hours from now. The scale follows the figure, however close to 0 or 100% it stays. */
export function Curve({ measure: { title, of, falling, unitless }, curve, low, high, beside }: CurveProps) {
  const end = curve.at(-1)?.t ?? 1;
  const top = ceiling(Math.max(1e-10, ...[curve, high ?? [], beside ?? []].flat().map(of)) * (1 - 1e-9));
  const place = (at: Moment) => `${(100 * at.t) / end},${100 * (falling ? of(at) / top : 1 - of(at) / top)}`;
  const points = (moments: Moment[]) => moments.map(place).join(" ");
  const digits = Math.max(0, Math.ceil(-Math.log10(50 * top) - 1e-9) + (String(top).includes("5") ? 1 : 0));
  const label = (v: number) => (unitless ? number(v) : `${(100 * (falling ? 1 - v : v)).toFixed(digits)}%`);
  const ticks = falling ? [0, top / 2, top] : [top, top / 2, 0];
  const [first, last] = [curve[0], curve.at(-1)].map((at) => at && label(of(at)));
  return (
    <figure class="curve">
      <figcaption>{title}</figcaption>
      <div class="y note" aria-hidden="true">
        {ticks.map((tick) => (
          <span key={tick}>{label(tick)}</span>
        ))}
      </div>
      <svg
        viewBox="0 0 100 100"
        preserveAspectRatio="none"
        role="img"
        aria-label={`${title}: ${first ?? ""} now, ${last ?? ""} in ${hours(end)}`}
      >
        <path class="grid" d="M0 0H100M0 50H100M0 100H100" />
        {low && high && <polygon points={points([...low, ...[...high].reverse()])} />}
        <polyline points={points(curve)} />
        {beside && <polyline class="beside" points={points(beside)} />}
      </svg>
      <div class="x note" aria-hidden="true">
        <span>now</span>
        <span>{hours(end / 2)}</span>
        <span>{hours(end)}</span>
      </div>
    </figure>
  );
}
