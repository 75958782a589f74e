import { useContext } from "preact/hooks";
import { useConnection } from "../../live/hooks";
import { count, plural } from "../../model/format";
import { minuteStamp } from "../../model/time";
import { Icon } from "../../ui/icon";
import { Loaded } from "../../ui/panel";
import { setQuery, useQuery } from "../../ui/router";
import { SessionContext } from "../../ui/session";
import { IntervalTable } from "./intervals";
import { measuresOf, selections, supplyMeasures } from "./measures";
import { Downloads, NoAssets } from "./overview";
import { AssetFigures, Causes, PeriodFigures, Tiles } from "./parts";
import { addMonths, monthName, periodOf } from "./period";
import { useScoped, type Scope } from "./scope";
import { SetAside } from "./set-aside";
import type { IntervalPage, Report } from "./types";

const mostAssets = 50;
const mostOutages = 50;

/** One month on paper. By default it is the last whole one. */
export function MonthlyReport({ scope: outer }: { scope: Scope }) {
  const wanted = useQuery().get("month") ?? outer.periodText;
  const month = /^[12]\d{3}-(0[1-9]|1[0-2])$/.test(wanted) ? wanted : addMonths(outer.today, -1).slice(0, 7);
  const period = periodOf(month, outer.today);
  const scope = { ...outer, period, periodText: month, query: { ...outer.group, from: period.from, to: period.to } };
  const report = useScoped<Report>(scope, "/indices/report", { ...scope.query, by: "day", limit: mostAssets });
  const listed = { ...scope.query, state: selections.outages?.state, limit: mostOutages };
  const outages = useScoped<IntervalPage>(scope, "/indices/intervals", listed);
  const move = (months: number) => setQuery({ month: addMonths(month, months).slice(0, 7) });
  return (
    <>
      <div class="toolbar indices-scope">
        <button type="button" aria-label="Month before" onClick={() => move(-1)}>
          <Icon shape="left" />
        </button>
        <strong>{monthName(month)}</strong>
        <button type="button" aria-label="Month after" disabled={period.last >= scope.today} onClick={() => move(1)}>
          <Icon shape="right" />
        </button>
        <span class="tools">
          <Downloads query={{ ...scope.query, by: "day" }} />
          <button type="button" class="primary" disabled={report.loading || outages.loading} onClick={() => print()}>
            Print or save as PDF
          </button>
        </span>
      </div>
      <Loaded resource={report}>
        {(data) =>
          data.figures.assets === 0 ? (
            <NoAssets scope={scope} />
          ) : (
            <article class="panel month-report">
              <Masthead scope={scope} assets={data.figures.assets} />
              <Sections report={data} scope={scope} />
              <Loaded resource={outages}>{(page) => <Outages page={page} scope={scope} />}</Loaded>
              <p class="note">
                Percentages are of the hours with a known state; coverage says how many those are. A group's figures
                divide summed hours. Corrections made by the time of printing are included. A dash has nothing to divide
                by.
              </p>
            </article>
          )
        }
      </Loaded>
    </>
  );
}

function Masthead({ scope, assets }: { scope: Scope; assets: number }) {
  const { state } = useConnection();
  const session = useContext(SessionContext);
  const { group, site, zone, period } = scope;
  const parts = [
    state.sites.get(site)?.name,
    group.asset.slice(site.length + 1),
    group.tag && `Tag ${group.tag}`,
    group.kind && `Kind ${group.kind}`,
  ];
  return (
    <header>
      <h2>
        Reliability report, {monthName(period.first)}
        {!period.to && " so far"}
        {session.simulated && " (simulated data)"}
      </h2>
      <p class="text">
        <strong>{parts.filter(Boolean).join(" · ") || "Whole fleet"}</strong>, {plural(assets, "asset")}
      </p>
      <p class="note">
        Days and times are {site ? `in ${zone}` : "each site's own"}. Made by {session.name} with Forewarn on{" "}
        {minuteStamp(state.now(), zone)} ({zone}).
      </p>
    </header>
  );
}

function Sections({ report, scope }: { report: Report; scope: Scope }) {
  const { figures } = report;
  return (
    <>
      <Tiles measures={measuresOf(figures)} figures={figures} scope={scope} />
      <SetAside report={report} />
      {figures.supply && (
        <section>
          <h3>Supply to {plural(figures.supply.customers, "customer")}</h3>
          <Tiles measures={supplyMeasures} figures={figures} scope={scope} />
        </section>
      )}
      <section>
        <h3>Outage hours by root cause</h3>
        <Causes report={report} scope={scope} />
      </section>
      {figures.assets > 1 && (
        <section>
          <h3>
            {figures.assets > mostAssets
              ? `The ${mostAssets} least available assets`
              : "Assets, the least available first"}
          </h3>
          <AssetFigures report={report} scope={scope} />
        </section>
      )}
      <section>
        <h3>Day by day</h3>
        <PeriodFigures report={report} scope={scope} by="day" />
      </section>
    </>
  );
}

function Outages({ page, scope }: { page: IntervalPage; scope: Scope }) {
  if (page.total === 0) return null;
  return (
    <section>
      <h3>{page.total > mostOutages ? `The last ${mostOutages} of ${count(page.total)} outages` : "Outages"}</h3>
      <IntervalTable intervals={page.intervals} scope={scope} />
    </section>
  );
}
