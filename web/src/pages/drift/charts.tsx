import { useMemo } from "preact/hooks";
import type uPlot from "uplot";
import { roughly } from "../../model/format";
import { labelOf, unitOf } from "../../model/reading";
import { minuteStamp } from "../../model/time";
import { Chart } from "../../ui/chart";
import type { Mark } from "../../ui/chart-options";
import { colour } from "../../ui/theme";
import type { Frame, WatchedReading } from "./types";

const height = 170;
const valueMarks: Mark[] = [
  { kind: "line", colour: "expected" },
  { kind: "line", colour: "text" },
];
const scoreMarks: Mark[] = [
  { kind: "line", colour: "medium-mark" },
  { kind: "line", colour: "plot" },
];

/** The frames with a null in each gap, so that no line bridges a night or an outage. */
function withGaps(frames: Frame[]): { step: number; times: number[]; rows: (Frame | null)[] } {
  const starts = frames.map((frame) => Date.parse(frame.t));
  const gaps = starts.slice(1).map((t, i) => t - (starts[i] ?? t));
  const step = gaps.sort((a, b) => a - b)[gaps.length >> 1] ?? 1;
  const times: number[] = [];
  const rows: (Frame | null)[] = [];
  frames.forEach((frame, i) => {
    const t = starts[i] ?? 0;
    const last = times.at(-1) ?? t;
    if (t - last > 3 * step) {
      times.push(last + step);
      rows.push(null);
    }
    times.push(t);
    rows.push(frame);
  });
  return { step, times, rows };
}

/** A reading beside what was expected of it, and its distance from normal. */
export function ReadingCharts({ reading, zone }: { reading: WatchedReading; zone: string }) {
  const { step, times, rows, values, scores } = useMemo(() => {
    const { step, times, rows } = withGaps(reading.frames);
    const column = (of: (frame: Frame) => number | null) => rows.map((frame) => frame && of(frame));
    const values: uPlot.AlignedData = [times, column((f) => f.expected), column((f) => f.y)];
    const score = (f: Frame) => (f.expected === null ? null : Math.max(f.score, 0));
    const scores: uPlot.AlignedData = [times, times.map(() => 1), column(score)];
    return { step, times, rows, values, scores };
  }, [reading]);
  if (times.length < 2) return null;

  const name = labelOf(reading.point);
  const unit = unitOf(reading.point);
  const span = { from: times[0] ?? 0, to: (times.at(-1) ?? 0) + step };
  const describe = (_: number, row: number) => {
    const frame = rows[row];
    if (!frame) return [];
    return [
      minuteStamp(frame.t, zone) + (frame.repaired ? ", after an outage" : ""),
      `actual ${roughly(frame.y)} ${unit}`,
      frame.expected === null ? "still learning" : `expected ${roughly(frame.expected)} ${unit}`,
    ];
  };
  const paint = (plot: uPlot) => {
    const { ctx, bbox } = plot;
    ctx.save();
    ctx.globalCompositeOperation = "destination-over";
    rows.forEach((frame, i) => {
      const left = plot.valToPos(times[i] ?? 0, "x", true);
      const right = plot.valToPos(
        rows[i + 1] === null ? (times[i + 2] ?? span.to) : (times[i + 1] ?? span.to),
        "x",
        true,
      );
      ctx.fillStyle = colour("control-line");
      if (frame?.repaired) ctx.fillRect(left, bbox.top, devicePixelRatio, bbox.height);
      ctx.fillStyle = colour("medium-soft");
      if (frame?.drifting) ctx.fillRect(Math.floor(left), bbox.top, Math.ceil(right - left) + 1, bbox.height);
    });
    ctx.restore();
  };
  const shared = { span, zone, height, describe, paint };
  return (
    <div class="drift-charts">
      <figure>
        <figcaption>
          <strong>{name}</strong>
          <span class="key actual">actual</span>
          <span class="key expected">expected</span>
          {reading.frames.some((f) => f.drifting) && <span class="key off">drifting</span>}
          {reading.frames.some((f) => f.repaired) && <span class="key outage">outage</span>}
        </figcaption>
        <Chart
          label={`${name}, actual against expected`}
          data={values}
          marks={valueMarks}
          scale="free"
          unit={unit}
          {...shared}
        />
      </figure>
      {reading.notices && (
        <figure>
          <figcaption>
            <strong>Distance from normal</strong>
            <span class="key limit">warns above 1</span>
          </figcaption>
          <Chart
            label={`Distance of ${name} from normal`}
            data={scores}
            marks={scoreMarks}
            scale="amount"
            {...shared}
          />
        </figure>
      )}
    </div>
  );
}
