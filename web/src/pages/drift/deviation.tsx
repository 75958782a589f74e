import { useMemo } from "preact/hooks";
import type uPlot from "uplot";
import { number, roughly } from "../../model/format";
import { unitOf } from "../../model/reading";
import { day, minuteStamp } from "../../model/time";
import { Chart } from "../../ui/chart";
import type { Mark } from "../../ui/chart-options";
import { colour } from "../../ui/theme";
import { chartHeight } from "./scatter";
import type { Hour, Watch } from "./types";

const edge: Mark = { kind: "edge", colour: "band" };
const shownDays = 30;

/** How far above normal the hour lay, with the band's edge as 1. */
const offOf = ({ y, expected, margin }: Hour) =>
  expected === null || margin === null ? null : (y - expected) / margin;

/** Each hour's distance from the normal of its time. */
export function Deviation({ watch, zone }: { watch: Watch; zone: string }) {
  const { hours, data, span } = useMemo(() => {
    const to = Date.parse(watch.hours.at(-1)?.t ?? "");
    const hours = watch.hours.filter((h) => h.margin !== null && Date.parse(h.t) > to - shownDays * day);
    const times = hours.map((h) => Date.parse(h.t));
    // The last column draws nothing, but the scale takes it in.
    const data: uPlot.AlignedData = [times, hours.map(() => -1), hours.map(() => 1), hours.map(offOf)];
    return { hours, data, span: { from: Math.min(times[0] ?? to, to - day), to: to + day / 8 } };
  }, [watch]);
  if (hours.length === 0) return null;

  const describe = (_: number, row: number) => {
    const hour = hours[row];
    if (!hour) return [];
    const unit = unitOf(watch.y);
    return [
      minuteStamp(hour.t, zone) + (hour.repaired ? ", after an outage" : ""),
      `${number(hour.y)} ${unit} at ${number(hour.x)} ${unitOf(watch.x)}`,
      `normal: ${roughly(hour.expected ?? 0)} ± ${roughly(hour.margin ?? 0)} ${unit}`,
    ];
  };
  // Dots, since a line would bridge the nights and the outages.
  const paint = (plot: uPlot) => {
    const { ctx, bbox } = plot;
    for (const hour of hours) {
      const x = plot.valToPos(Date.parse(hour.t), "x", true);
      if (hour.repaired) {
        ctx.fillStyle = colour("control-line");
        ctx.fillRect(x, bbox.top, devicePixelRatio, bbox.height);
      }
      ctx.fillStyle = colour(hour.drifting ? "medium-mark" : "plot");
      ctx.beginPath();
      ctx.arc(
        x,
        plot.valToPos(offOf(hour) ?? 0, "y", true),
        (hour.drifting ? 2.4 : 1.6) * devicePixelRatio,
        0,
        2 * Math.PI,
      );
      ctx.fill();
    }
  };
  return (
    <figure>
      <figcaption>
        <strong>Distance from normal</strong>
        <span class="key normal">normal is −1 to 1</span>
        {hours.some((h) => h.drifting) && <span class="key off">drifting</span>}
        {hours.some((h) => h.repaired) && <span class="key outage">outage</span>}
      </figcaption>
      <Chart
        label={`Distance of ${watch.y.name} from normal, over time`}
        data={data}
        marks={[edge, edge, edge]}
        scale="free"
        span={span}
        zone={zone}
        height={chartHeight}
        describe={describe}
        paint={paint}
      />
    </figure>
  );
}
