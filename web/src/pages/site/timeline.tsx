import { useMemo } from "preact/hooks";
import type uPlot from "uplot";
import type { AssetState } from "../../api/types";
import { duration, number, plural } from "../../model/format";
import { fixedRange, type Span } from "../../model/range";
import { sum } from "../../model/series";
import { isOutage, stateLabels } from "../../model/states";
import { hour, minuteStamp } from "../../model/time";
import { Chart } from "../../ui/chart";
import { setQuery } from "../../ui/router";
import { Status } from "../../ui/status";
import { colour } from "../../ui/theme";
import type { NotedHistory } from "../indices/types";

type Interval = Span & { state: AssetState };

const states = Object.keys(stateLabels) as AssetState[];

/** Heights tell the states apart without colour: an outage stands above the rest, and unknown time is a thin line. */
function heightOf(state: AssetState): number {
  if (isOutage(state)) return 1;
  return state === "unknown" ? 0.08 : 0.7;
}

function paint(plot: uPlot, intervals: Interval[], failedStarts: number[]): void {
  const { ctx, bbox } = plot;
  const x = (t: number) => Math.round(plot.valToPos(t, "x", true));
  const pixel = devicePixelRatio;
  ctx.save();
  // Outages go on last and at least two pixels wide, so that a short one is never hidden.
  for (const state of [...states.filter((s) => !isOutage(s)), ...states.filter(isOutage)]) {
    const height = bbox.height * heightOf(state);
    ctx.fillStyle = colour(`state-${state}`);
    for (const { from, to } of intervals.filter((interval) => interval.state === state)) {
      const width = Math.max(x(to) - x(from), isOutage(state) ? 2 * pixel : 0);
      ctx.fillRect(x(from), bbox.top + bbox.height - height, width, height);
    }
  }
  ctx.fillStyle = colour("high");
  for (const t of failedStarts) {
    ctx.fill(new Path2D(`M${x(t)} 0l${4 * pixel} ${7 * pixel}h${-8 * pixel}z`));
  }
  ctx.restore();
}

export function Timeline({
  history,
  asset,
  zone,
}: {
  history: NotedHistory & { span: Span };
  asset: string;
  zone: string;
}) {
  const { span } = history;
  const { intervals, failedStarts, data } = useMemo(
    () => ({
      intervals: history.intervals.map(({ from, to, state }) => ({
        from: Date.parse(from),
        to: Date.parse(to),
        state,
      })),
      failedStarts: history.starts.filter((start) => !start.ok).map((start) => Date.parse(start.t)),
      data: [[history.span.from, history.span.to]] as uPlot.AlignedData,
    }),
    [history],
  );
  const describe = (t: number) => {
    const at = intervals.find(({ from, to }) => from <= t && t < to);
    if (!at) return [];
    const note = history.notes.find(({ from, to }) => Date.parse(from) <= t && t < Date.parse(to));
    return [
      `${minuteStamp(at.from, zone)} to ${minuteStamp(at.to, zone)}`,
      `${stateLabels[at.state]}, ${duration(at.to - at.from)}`,
      note && note.recorded !== note.state ? `Recorded as ${stateLabels[note.recorded].toLowerCase()}` : "",
      note?.derating ? `Derated by ${note.derating}%` : "",
      note?.cause ?? "",
    ].filter(Boolean);
  };
  return (
    <figure>
      <Chart
        label={`States of ${asset} over time`}
        data={data}
        marks={[]}
        scale="none"
        span={span}
        zone={zone}
        height={70}
        describe={describe}
        paint={(plot) => paint(plot, intervals, failedStarts)}
        onZoom={(zoomed) => setQuery({ period: fixedRange(zoomed) })}
      />
      <figcaption class="legend">
        {states.map((state) => {
          const ms = sum(intervals.map((interval) => (interval.state === state ? interval.to - interval.from : 0)));
          return (
            ms >= (state === "unknown" ? 1000 : 1) && (
              <span key={state}>
                <i class={`swatch swatch-${state}`} style={{ background: `var(--state-${state})` }} />
                {stateLabels[state]} <span class="note">{total(ms)}</span>
              </span>
            )
          );
        })}
        {failedStarts.length > 0 && (
          <Status shape="triangle" tone="high">
            {plural(failedStarts.length, "failed start")}
          </Status>
        )}
      </figcaption>
    </figure>
  );
}

/** In hours however long, since the indices are ratios of hours. */
function total(ms: number): string {
  return ms < hour ? duration(ms) : `${number(Math.round((10 * ms) / hour) / 10)} h`;
}
