// The report that a contractor owes an agency: each site's service by month, against a target.
import { useContext } from "preact/hooks";
import { useConnection } from "../../live/hooks";
import { count, dash, energy, percent, plural } from "../../model/format";
import { minuteStamp } from "../../model/time";
import { Select } from "../../ui/controls";
import { Loaded } from "../../ui/panel";
import { Link, setQuery, useQuery } from "../../ui/router";
import { SessionContext } from "../../ui/session";
import { Status } from "../../ui/status";
import { hoursText, volume } from "./measures";
import { NoAssets } from "./overview";
import { Head, Wide } from "./parts";
import { monthName } from "./period";
import { exportLink, linkIn, useScoped, type Scope } from "./scope";
import type { SiteReport } from "./types";

type Delivery = SiteReport["all"]["total"];

interface Column {
  key: Exclude<keyof Delivery, "met">;
  name: string;
  format: (value: number) => string;
}

const availability: Column = { key: "availability", name: "Availability", format: percent };
const columns: Column[] = [
  availability,
  { key: "run_hours", name: "Run hours", format: hoursText },
  { key: "energy", name: "Energy", format: energy },
  { key: "water", name: "Water", format: volume },
  { key: "outages", name: "Outages", format: count },
  { key: "restore_hours", name: "Time to restore", format: hoursText },
  { key: "coverage", name: "Time known", format: (v) => percent(v, 0) },
];

/** More than this is for the workbook. */
const mostSites = 1000;

export function SitesReport({ scope }: { scope: Scope }) {
  const url = useQuery();
  const target = url.get("target") ?? "95";
  const query = { ...scope.query, target };
  const report = useScoped<SiteReport>(scope, "/indices/sites", query);
  const byMonth = columns.find(({ key }) => key === url.get("figure")) ?? availability;
  return (
    <>
      <div class="toolbar indices-scope">
        <label>
          Target availability{" "}
          <input
            class="indices-target"
            type="number"
            min={0}
            max={100}
            step="any"
            defaultValue={target}
            onChange={(e) => e.currentTarget.checkValidity() && setQuery({ target: e.currentTarget.value })}
          />{" "}
          %
        </label>
        {(report.data?.months.length ?? 0) > 1 && (
          <Select
            label="Figure by month"
            value={byMonth.key}
            options={columns.map(({ key, name }) => [key, `${name} by month`])}
            onChange={(figure) => setQuery({ figure })}
          />
        )}
        <span class="tools">
          <span class="downloads">
            <span class="note">Export</span>
            <a href={exportLink(query, "/indices/sites")} download>
              Excel
            </a>
          </span>
          <button type="button" class="primary" disabled={report.loading} onClick={() => print()}>
            Print or save as PDF
          </button>
        </span>
      </div>
      <Loaded resource={report}>
        {(data) =>
          data.sites.length === 0 ? <NoAssets scope={scope} /> : <Paper report={data} scope={scope} byMonth={byMonth} />
        }
      </Loaded>
    </>
  );
}

function Paper({ report, scope, byMonth }: { report: SiteReport; scope: Scope; byMonth: Column }) {
  const { state } = useConnection();
  const session = useContext(SessionContext);
  const { group, period, zone } = scope;
  const filters = [group.tag && `Tag ${group.tag}`, group.kind && `Kind ${group.kind}`, group.asset].filter(Boolean);
  const known = columns.filter(({ key }) => key === "availability" || report.all.total[key] !== null);
  return (
    <article class="panel month-report sites-report">
      <header>
        <h2>
          Service by site, {period.first} to {period.last}
          {session.simulated && " (simulated data)"}
        </h2>
        <p class="text">
          <strong>{[...filters, plural(report.sites.length, "site")].join(" · ")}</strong>: {count(report.met)} at the
          target of {report.target}% availability, {count(report.missed)} below it
          {report.unknown > 0 && `, and ${count(report.unknown)} without data`}.
          {report.never_connected.length > 0 &&
            ` Further sites that have never connected: ${count(report.never_connected.length)}.`}
        </p>
        <p class="note">
          Days are each site's own. Made by {session.name} with Forewarn on {minuteStamp(state.now(), zone)} ({zone}).
        </p>
      </header>
      <SiteTable
        title="The whole period"
        report={report}
        scope={scope}
        headings={known.map(({ name }) => name)}
        cells={({ total }) => known.map((column) => [column, total])}
      />
      {report.months.length > 1 && (
        <SiteTable
          title={`${byMonth.name} by month`}
          report={report}
          scope={scope}
          headings={report.months.map((month) => `${monthName(month).slice(0, 3)} ${month.slice(0, 4)}`)}
          cells={({ months }) => months.map((month) => [byMonth, month])}
        />
      )}
      <p class="note">
        A marked availability is below the target. It is the share of the known time in which a site's assets were fit
        to run, with or without sun. Outages are forced outages that began, and the time to restore is the time in them
        for each.
        {report.sites.length > mostSites && ` Only the first ${count(mostSites)} sites are listed; the export has all.`}
      </p>
    </article>
  );
}

interface SiteTableProps {
  title: string;
  report: SiteReport;
  scope: Scope;
  headings: string[];
  cells: (service: SiteReport["all"]) => [Column, Delivery][];
}

function SiteTable({ title, report, scope, headings, cells }: SiteTableProps) {
  const row = (service: SiteReport["all"]) =>
    cells(service).map(([column, delivery], i) => (
      <td key={i} class="number">
        <Figure column={column} delivery={delivery} />
      </td>
    ));
  return (
    <section>
      <h3>{title}</h3>
      <Wide label={title}>
        <Head names={["Site", ...headings]} numbers={headings} />
        <tbody>
          <tr class="indices-total">
            <td>All sites</td>
            {row(report.all)}
          </tr>
          {report.sites.slice(0, mostSites).map((site) => (
            <tr key={site.site}>
              <td class="indices-name">
                <Link href={linkIn(scope, "", { site: site.site, tag: "" })}>{site.site_name}</Link>
              </td>
              {row(site)}
            </tr>
          ))}
        </tbody>
      </Wide>
    </section>
  );
}

function Figure({ column, delivery }: { column: Column; delivery: Delivery }) {
  const value = delivery[column.key];
  if (value === null) return <>{dash}</>;
  if (column !== availability || delivery.met) return <>{column.format(value)}</>;
  return (
    <Status shape="diamond" tone="medium">
      {column.format(value)}
      <span class="unseen">, below the target</span>
    </Status>
  );
}
