import { useMemo } from "preact/hooks";
import type uPlot from "uplot";
import { get } from "../../api/client";
import { useResource } from "../../api/resource";
import type { EventCounts } from "../../api/types";
import { useConnection, useLiveValue } from "../../live/hooks";
import { count, duration } from "../../model/format";
import { divide, fixedRange, spanOf, spanQuery } from "../../model/range";
import { stack, sum } from "../../model/series";
import { minuteStamp, zoneOffset } from "../../model/time";
import { Chart } from "../../ui/chart";
import { Empty, Loaded } from "../../ui/panel";
import { setQuery } from "../../ui/router";
import { eventType, eventTypes } from "./types";

export interface EventFilter {
  site: string;
  type: string;
  q: string;
}

const mostBars = 100;

export function EventChart({ filter, range, zone }: { filter: EventFilter; range: string; zone: string }) {
  const { state } = useConnection();
  const when = useLiveValue((live) => live.eventCount(filter.site));
  const load = (signal: AbortSignal) => {
    const steps = divide(spanOf(range, state.now()), mostBars, zoneOffset(state.now(), zone));
    return get<EventCounts>("/events/counts", { ...filter, ...spanQuery(steps), step: steps.step }, signal);
  };
  const counts = useResource(JSON.stringify([filter, range]), load, { when, gapMs: 3000, everyMs: 60_000 });
  return <Loaded resource={counts}>{(data) => <Bars answer={data} zone={zone} />}</Loaded>;
}

function Bars({ answer, zone }: { answer: EventCounts; zone: string }) {
  const { times, layers, data } = useMemo(() => {
    const times = answer.t.map(Date.parse);
    const layers = [...new Set([...eventTypes.map(({ key }) => key), ...Object.keys(answer.counts)])]
      .map((key) => ({ ...eventType(key), values: answer.counts[key] ?? [] }))
      .filter(({ values }) => sum(values) > 0);
    // The tallest total is drawn first, and each lower one over it.
    const data: uPlot.AlignedData = [times, ...stack(layers.map(({ values }) => values)).reverse()];
    return { times, layers, data };
  }, [answer]);
  if (layers.length === 0) return <Empty title="No event matches">Widen the time or loosen the filters.</Empty>;

  const step = answer.step * 1000;
  const from = times[0] ?? 0;
  const describe = (t: number) => {
    const row = Math.floor((t - from) / step);
    const lines = layers.flatMap(({ label, values }) => (values[row] ? `${label}: ${count(values[row])}` : []));
    return [minuteStamp(from + row * step, zone), ...(lines.length > 0 ? lines : ["No events"])];
  };
  return (
    <figure>
      <Chart
        label={`Events in each ${duration(step)}`}
        data={data}
        marks={layers.map(({ colour }) => ({ kind: "bars" as const, colour })).reverse()}
        scale="count"
        span={{ from, to: from + times.length * step }}
        zone={zone}
        height={340}
        describe={describe}
        onZoom={(span) => setQuery({ range: fixedRange(span) })}
      />
      <figcaption class="legend">
        {layers.map(({ key, label, colour, values }) => (
          <span key={key}>
            <i class="swatch" style={{ background: `var(--${colour})` }} />
            {label} <span class="note">{count(sum(values))}</span>
          </span>
        ))}
        <span class="note last">Each bar is {duration(step)}. Drag to zoom.</span>
      </figcaption>
    </figure>
  );
}
