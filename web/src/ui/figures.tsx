import { get } from "../api/client";
import { useResource, type Resource } from "../api/resource";
import type { Figures } from "../api/types";
import { useConnection, useLiveValue } from "../live/hooks";
import { count, percent } from "../model/format";
import { spanOf, spanQuery, type Span } from "../model/range";

export const periods = ["24h", "7d", "30d", "90d"];

/** Loads a route over a range, and again each minute and after events of `site` (or, less eagerly, of any). */
export function useHistory<T>(route: string, range: string, site?: string): Resource<T & { span: Span }> {
  const { state } = useConnection();
  const events = useLiveValue((live) => live.eventCount(site));
  const load = async (signal: AbortSignal) => {
    const span = spanOf(range, state.now());
    return { ...(await get<T>(route, spanQuery(span), signal)), span };
  };
  return useResource(`${route} ${range}`, load, { when: events, gapMs: site ? 1000 : 10_000, everyMs: 60_000 });
}

export function FigureList({ figures }: { figures: Figures }) {
  const { attempted, successful } = figures.starts;
  const starts = attempted ? `${count(successful)} of ${count(attempted)} starts worked` : "no starts attempted";
  const rows = [
    ["AF", "Availability", "time fit to run", figures.af],
    ["UF", "Unavailability", "time in an outage", figures.uf],
    ["SF", "Service factor", "time running", figures.sf],
    ["SR", "Starting reliability", starts, figures.sr],
    ["", "Coverage", "time with a known state", figures.coverage],
  ] as const;
  return (
    <dl class="figures">
      {rows.map(([short, name, meaning, value]) => (
        <div key={name}>
          <dt>
            {name}
            {short && ` (${short})`} <span class="note">{meaning}</span>
          </dt>
          <dd>{percent(value)}</dd>
        </div>
      ))}
    </dl>
  );
}
