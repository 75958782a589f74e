import { number, plural } from "../../model/format";
import { knownZone, minuteStamp } from "../../model/time";
import { Status } from "../../ui/status";
import type { Report } from "./types";

const reading = (v: number) => (v >= 1e12 ? v.toExponential(1) : number(v));

/** The counter readings that the figures leave out. */
export function SetAside({ report }: { report: Pick<Report, "set_aside"> }) {
  if (report.set_aside.length === 0) return null;
  return (
    <section class="indices-aside">
      <h3>
        <Status shape="triangle" tone="medium">
          Counter readings left out
        </Status>
      </h3>
      <p class="note">
        These are more than the asset can have made. Check the point's word order and scale, and the asset's capacity.
      </p>
      <ul class="import-problems" tabIndex={0}>
        {report.set_aside.map((item, i) => (
          <li key={i} class="text">
            {item.site_name} · {item.asset}: {item.point} went from {reading(item.from)} to {reading(item.to)} on{" "}
            {minuteStamp(item.t, knownZone(item.timezone))}
            {item.readings > 1 && `, and ${plural(item.readings - 1, "more reading")} like it`}.
          </li>
        ))}
      </ul>
    </section>
  );
}
