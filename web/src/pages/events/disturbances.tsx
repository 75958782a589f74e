import { get } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import type { Point } from "../../api/types";
import { useConnection, useLiveValue } from "../../live/hooks";
import { count, plural } from "../../model/format";
import { parseRange, spanQuery } from "../../model/range";
import { labelOf, pointNamed } from "../../model/reading";
import { fineStamp, inZone } from "../../model/time";
import { Empty, Loaded } from "../../ui/panel";
import { setQuery } from "../../ui/router";
import { SiteLink } from "../../ui/site";
import "./events.css";

type Page = Answer<"GET /events/disturbances">;
type Disturbance = Page["disturbances"][number];

const span = (ms: number) => (ms < 1000 ? `${ms} ms` : `${(ms / 1000).toFixed(3)} s`);

/** `before` is a time, from which the list goes back. */
export function Disturbances(props: { site: string; range: string; before: string; zone: string }) {
  const { site, range, before, zone } = props;
  const { state } = useConnection();
  const when = useLiveValue((live) => live.eventCount(site));
  const load = (signal: AbortSignal) => {
    const within = parseRange(range, state.now());
    return get<Page>(
      "/events/disturbances",
      { site, ...(within && spanQuery(within)), ...(before && { to: before }) },
      signal,
    );
  };
  const page = useResource(JSON.stringify([site, range, before]), load, { when, gapMs: 3000 });
  return (
    <Loaded resource={page}>
      {({ disturbances, next }) => (
        <>
          <ul class="disturbances">
            {disturbances.map((found) => (
              <li key={`${found.site} ${found.steps[0]?.t ?? ""}`}>
                <Timeline disturbance={found} zone={zone} />
              </li>
            ))}
          </ul>
          {disturbances.length === 0 && (
            <Empty title="No disturbance">
              One is listed when two points change, or two alarms are raised, at one site within a minute.
            </Empty>
          )}
          {(before || next) && (
            <nav class="pager" aria-label="Pages of disturbances">
              <button type="button" disabled={!before} onClick={() => setQuery({ cursor: "" })}>
                Newest
              </button>
              <button type="button" disabled={!next} onClick={() => setQuery({ cursor: next ?? "" })}>
                Older
              </button>
            </nav>
          )}
        </>
      )}
    </Loaded>
  );
}

function story({ name, openings, closed }: Disturbance["breakers"][number], points: Point[]): string {
  const parts = openings.flatMap(({ operating_ms: operating, dead_ms: dead }) => [
    operating === null ? "opened" : `opened ${span(operating)} after the trip signal`,
    ...(dead === null ? [] : [`reclosed after ${span(dead)}`]),
  ]);
  return `${labelOf(pointNamed(points, name))} ${parts.join(", ")}, and stayed ${closed ? "closed" : "open"}.`;
}

function Timeline({ disturbance, zone }: { disturbance: Disturbance; zone: string }) {
  const { site, steps, events, breakers } = disturbance;
  const points = useLiveValue((live) => live.sites.get(site)?.points) ?? [];
  const [first] = steps;
  if (!first) return null;
  const clocks = new Set(steps.map((step) => step.clock));
  return (
    <>
      <p>
        <time dateTime={first.t}>{fineStamp(first.t, zone)}</time> <SiteLink id={site} />{" "}
        <strong>First: {inZone(first.text, zone)}</strong>
      </p>
      {breakers.map((breaker) => (
        <p key={breaker.name}>{story(breaker, points)}</p>
      ))}
      <details>
        <summary>Timeline of {plural(events, "event")}</summary>
        {clocks.size > 1 && (
          <p class="note">Several clocks stamped these, so their order is only as good as those agree.</p>
        )}
        <ol>
          {steps.map((step, i) => (
            <li key={i}>
              <span>+{span(Date.parse(step.t) - Date.parse(first.t))}</span>
              <span>
                {inZone(step.text, zone)}{" "}
                <span class="note">
                  clock: {step.clock ?? "gateway"}
                  {step.doubtful && ", doubtful"}
                </span>
              </span>
            </li>
          ))}
        </ol>
        {events > steps.length && <p class="note">And {count(events - steps.length)} more, which the table has.</p>}
      </details>
    </>
  );
}
