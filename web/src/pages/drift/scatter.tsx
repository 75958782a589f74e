import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { number } from "../../model/format";
import { unitOf } from "../../model/reading";
import type { Watch } from "./types";

export const chartHeight = 220;
const pad = { left: 48, right: 18, top: 8, bottom: 24 };
/** How many of the newest hours stand out. */
const recent = 12;

/** Maps the values, with a little room, onto the pixels from `start` to `end`, and gives round ticks. */
function axis(values: number[], start: number, end: number) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const room = (most - least) / 25 || Math.abs(most) / 100 || 1;
  const [low, high] = [least - room, most + room];
  const rough = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((n) => n * power).find((n) => n >= rough) ?? rough;
  const first = Math.ceil(low / step);
  const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
  return { ticks, at: (v: number) => start + ((v - low) / (high - low)) * (end - start) };
}

function useWidth() {
  const box = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(300);
  useLayoutEffect(() => {
    const resize = new ResizeObserver(() => setWidth(box.current?.clientWidth ?? 300));
    if (box.current) resize.observe(box.current);
    return () => resize.disconnect();
  }, []);
  return { box, width };
}

/** One reading against the other, an hour to a dot, over the normal band. */
export function Scatter({ watch }: { watch: Watch }) {
  const { box, width } = useWidth();
  const { hours, band } = watch;
  const edges = band.flat();
  const x = axis([...hours.map((h) => h.x), ...edges.map(([at]) => at)], pad.left, width - pad.right);
  const y = axis([...hours.map((h) => h.y), ...edges.flatMap((e) => e.slice(1))], chartHeight - pad.bottom, pad.top);
  const outline = (piece: typeof edges) =>
    [
      ...piece.map(([at, low]) => [x.at(at), y.at(low)]),
      ...piece.map(([at, , high]) => [x.at(at), y.at(high)]).reverse(),
    ].join(" ");
  const title = `${unitOf(watch.y) || watch.y.name} against ${unitOf(watch.x) || watch.x.name}`;
  const newest = watch.warning ? "newest off" : "newest";
  return (
    <figure>
      <figcaption>
        <strong>{title}</strong>
        {band.length > 0 && <span class="key normal">normal</span>}
        <span class="key earlier">an hour in service</span>
        <span class={`key ${newest}`}>the last {Math.min(recent, hours.length)}</span>
      </figcaption>
      <div ref={box} class="scatter">
        <svg width={width} height={chartHeight} role="img" aria-label={`${watch.y.name} against ${watch.x.name}`}>
          {y.ticks.map((tick) => (
            <g key={tick}>
              <line x1={pad.left} x2={width - pad.right} y1={y.at(tick)} y2={y.at(tick)} />
              <text x={pad.left - 6} y={y.at(tick) + 4} text-anchor="end">
                {number(tick)}
              </text>
            </g>
          ))}
          {x.ticks.map((tick) => (
            <text key={tick} x={x.at(tick)} y={chartHeight - 6} text-anchor="middle">
              {number(tick)}
            </text>
          ))}
          {band.map((piece, i) => (
            <polygon key={i} points={outline(piece)} />
          ))}
          {hours.map((hour, i) => {
            const late = i >= hours.length - recent;
            return (
              <circle
                key={i}
                class={late ? newest : "earlier"}
                cx={x.at(hour.x)}
                cy={y.at(hour.y)}
                r={late ? 3.5 : 1.6}
              />
            );
          })}
        </svg>
      </div>
    </figure>
  );
}
