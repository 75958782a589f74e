import type { Estimate, Risk } from "../api/types";
import { chance, dash } from "../model/format";
import { explainFactor, explainFailures, explainRepairs } from "../model/risk";
import { Status } from "./status";

const horizons = [
  ["day", "Next day"],
  ["week", "Next week"],
  ["month", "Next 30 days"],
] as const;

export function RiskView({ risk }: { risk: Risk }) {
  // During an outage the chance of one is 1, and the useful question is when it ends.
  const out = risk.state === "forced_outage";
  const chances = out ? risk.restored : risk.outage;
  const tooLittle = out ? risk.too_few_repairs : risk.too_little_history;
  return (
    <div class="risk">
      <h3>
        {out ? "In a forced outage now: chance that it ends" : "Chance of a forced outage"}{" "}
        <span class="note">{tooLittle ? "too little history to say" : "with 90% intervals"}</span>
      </h3>
      <dl>
        {horizons.map(([key, label]) => {
          const estimate = tooLittle ? undefined : chances?.[key];
          return (
            <div key={key}>
              <dt>{label}</dt>
              <dd class="chance">{estimate ? chance(estimate.value) : dash}</dd>
              <dd>{estimate && <IntervalBar estimate={estimate} />}</dd>
              <dd class="note">{estimate && `${chance(estimate.low)} to ${chance(estimate.high)}`}</dd>
            </div>
          );
        })}
      </dl>
      {risk.warned && !out && (
        <p class="note">
          <Status shape="diamond" tone="medium">
            Raised by a warning.
          </Status>{" "}
          {explainFactor(risk.warned)}
        </p>
      )}
      <p class="note">
        {explainFailures(risk)} {explainRepairs(risk)}
      </p>
    </div>
  );
}

export function IntervalBar({ estimate: { value, low, high } }: { estimate: Estimate }) {
  return (
    <span class="interval" aria-hidden="true">
      <i style={{ left: `${100 * low}%`, width: `${100 * (high - low)}%` }} />
      <b style={{ left: `${100 * value}%` }} />
    </span>
  );
}
