import type { Resource } from "../../api/resource";
import { hours, roughly } from "../../model/format";
import { odds } from "../../model/risk";
import { Segments, type Option } from "../../ui/controls";
import { Loaded, Panel } from "../../ui/panel";
import { setQuery } from "../../ui/router";
import { Curve, type Measure } from "./curve";
import { Notes } from "./shared";
import type { Analysis, Contingency, Moment } from "./types";

const reliability: Measure = { title: "Reliability: no outage up to then", of: (at) => at.risk, falling: true };
const availability: Measure = { title: "Availability: up at that time", of: (at) => at.unavailability, falling: true };
const shortfall: Measure = { title: "Expected shortfall", of: (at) => at.shortfall ?? 0, unitless: true };

/** The rows that sum up the end of a curve: a name, a meaning, and how to write the figure. */
export function figuresOf(end: Moment): [string, string, (at: Moment) => string][] {
  const rows: ReturnType<typeof figuresOf> = [
    ["Risk", `of any outage within ${hours(end.t)}`, (at) => odds(at.risk)],
    ["Loss-of-load probability", `down ${hours(end.t)} from now`, (at) => odds(at.unavailability)],
  ];
  if (end.shortfall !== undefined) {
    rows.push(["Expected shortfall", "then, in the unit of the demand", (at) => roughly(at.shortfall ?? 0)]);
  }
  return rows;
}

export function Outlook({
  analysis,
  ahead,
  horizon,
}: {
  analysis: Resource<Analysis>;
  ahead: number;
  horizon: number;
}) {
  const choices = [...new Set([horizon, 24, 168, 720])].sort((a, b) => a - b);
  const picker = (
    <Segments
      label="Look ahead"
      value={String(ahead)}
      options={choices.map((h): Option => [String(h), hours(h)])}
      onChange={(hours) => setQuery({ hours }, true)}
    />
  );
  return (
    <Panel title="Outlook" tools={picker}>
      <Loaded resource={analysis}>
        {({ curve, low, high, notes }) => {
          const [end, least, most] = [curve.at(-1), low?.at(-1), high?.at(-1)];
          if (!end) return null;
          const measures = [reliability, availability, ...(end.shortfall === undefined ? [] : [shortfall])];
          const band = low
            ? "Bands and ranges are 90% intervals, from the uncertainty of the fitted rates."
            : "There are no bands while every rate comes from the model's text.";
          return (
            <>
              <dl class="model-figures">
                {figuresOf(end).map(([name, meaning, show]) => (
                  <div key={name}>
                    <dt>
                      {name} <span class="note">{meaning}</span>
                    </dt>
                    <dd>
                      {show(end)} {least && most && <span class="note">{`(${show(least)} to ${show(most)})`}</span>}
                    </dd>
                  </div>
                ))}
              </dl>
              <div class="curves">
                {measures.map((measure) => (
                  <Curve key={measure.title} measure={measure} curve={curve} low={low} high={high} />
                ))}
              </div>
              <Notes notes={[band, ...notes]} />
            </>
          );
        }}
      </Loaded>
    </Panel>
  );
}

export function Weaknesses({ analysis }: { analysis: Analysis }) {
  const ranked = Object.entries(analysis.importance).sort((a, b) => b[1] - a[1]);
  const most = ranked[0]?.[1] ?? 0;
  const failures = [...analysis.single, ...analysis.double];
  if (most === 0 && failures.length === 0) return null;
  return (
    <div class="model-columns">
      <Panel title="Importance" note="how much each one's failure adds to the chance of an outage">
        <table>
          <tbody>
            {ranked.slice(0, 10).map(([label, value]) => (
              <tr key={label}>
                <td class="text">{label}</td>
                <td class="bar">
                  <span class="interval" aria-hidden="true">
                    <i style={{ width: `${most && (100 * value) / most}%` }} />
                  </span>
                </td>
                <td class="number">{odds(value)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </Panel>
      <Panel title="Worst next failures" note="single, then double, while what is out stays out">
        <Failures failures={failures} />
      </Panel>
    </div>
  );
}

function Failures({ failures }: { failures: Contingency[] }) {
  const short = failures.some((c) => c.deficiency !== undefined);
  return (
    <table>
      <thead>
        <tr>
          <th>Out</th>
          <th class="number">Share of time</th>
          <th class="number">System down</th>
          {short && <th class="number">Shortfall</th>}
        </tr>
      </thead>
      <tbody>
        {failures.map(({ out, probability, unavailability, deficiency }) => (
          <tr key={out.join()}>
            <td class="text">{out.join(" and ")}</td>
            <td class="number">{odds(probability)}</td>
            <td class="number">{odds(unavailability)}</td>
            {short && <td class="number">{roughly(deficiency ?? 0)}</td>}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
