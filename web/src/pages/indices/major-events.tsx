import { count, dash, number } from "../../model/format";
import { Link } from "../../ui/router";
import { linkIn, type Scope } from "./scope";
import type { Supply } from "./types";

type Events = NonNullable<Supply["major_events"]>;

const shown = (v: number | null, unit = "") => (v === null ? dash : number(v) + unit);

function thresholdText({ year, saidi, days, own_year }: Events["thresholds"][number]): string {
  if (saidi === null) return `${year} has no threshold: 20 days with interruptions are needed, and there are ${days}.`;
  const from = own_year ? "up to its end, since the years before have too few" : "of the five years before";
  return `In ${year} a day is major above a SAIDI of ${number(saidi)} min, from ${count(days)} days ${from}.`;
}

export function MajorEvents({ events, scope }: { events: Events; scope: Scope }) {
  return (
    <section class="indices-aside">
      <h3>
        Without major event days: SAIFI {shown(events.saifi)}, SAIDI {shown(events.saidi, " min")}, CAIDI{" "}
        {shown(events.caidi, " min")}
      </h3>
      {events.days.length === 0 && <p>This period has none.</p>}
      {events.days.map(({ date, saidi }) => (
        <p key={date}>
          <Link href={linkIn(scope, "intervals", { period: `${date}..${date}`, show: "supply" })}>{date}</Link>: SAIDI{" "}
          {number(saidi)} min
        </p>
      ))}
      <p class="note">By the 2.5 beta method. {events.thresholds.map(thresholdText).join(" ")}</p>
    </section>
  );
}
