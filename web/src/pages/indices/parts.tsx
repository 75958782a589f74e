// The pieces that the figures and the monthly report share.
import type { ComponentChildren } from "preact";
import { percent } from "../../model/format";
import { Link } from "../../ui/router";
import {
  af,
  coverage,
  failures,
  hoursText,
  mttr,
  outageHours,
  produced,
  sr,
  textOf,
  water,
  type Measure,
} from "./measures";
import { linkIn, only, type Scope } from "./scope";
import type { AssetName, Figures, Report } from "./types";

export function Tiles({ measures, figures, scope }: { measures: Measure[]; figures: Figures; scope: Scope }) {
  return (
    <div class="tiles">
      {measures.map((measure) => (
        <Link key={measure.key} href={linkIn(scope, "intervals", { show: measure.show })}>
          <span>{measure.name}</span>
          <strong>{textOf(measure, figures)}</strong>
          <span class="note">{measure.meaning(figures)}</span>
        </Link>
      ))}
    </div>
  );
}

export function AssetLink({ asset, scope }: { asset: AssetName & { site_name: string }; scope: Scope }) {
  return (
    <Link href={linkIn(scope, "", only(asset))}>
      {asset.site_name} · {asset.asset}
    </Link>
  );
}

/** A table that scrolls sideways by itself on a narrow screen. */
export function Wide({ label, children }: { label: string; children: ComponentChildren }) {
  return (
    <div class="indices-wide" role="region" aria-label={label} tabIndex={0}>
      <table>{children}</table>
    </div>
  );
}

export function Head({ names, numbers = [] }: { names: string[]; numbers?: string[] }) {
  return (
    <thead>
      <tr>
        {names.map((name) => (
          <th key={name} class={numbers.includes(name) ? "number" : undefined}>
            {name || <span class="unseen">Actions</span>}
          </th>
        ))}
      </tr>
    </thead>
  );
}

interface FigureRow {
  key: string;
  label: ComponentChildren;
  figures: Figures;
  /** The intervals behind the row. */
  outages: string;
}

/** A row for each asset or period, with the main figures that any of them has, and `extra`. */
export function FigureTable({ heading, rows, extra }: { heading: string; rows: FigureRow[]; extra?: Measure }) {
  const wanted = new Set([af, extra ?? af, failures, mttr, sr, produced, water, coverage]);
  const columns = [...wanted].filter((measure) => rows.some(({ figures }) => measure.value(figures) !== null));
  const numbers = ["In outage", ...columns.map(({ name }) => /\((\w+)\)/.exec(name)?.[1] ?? name)];
  return (
    <Wide label={`Figures by ${heading.toLowerCase()}`}>
      <Head names={[heading, ...numbers]} numbers={numbers} />
      <tbody>
        {rows.map(({ key, label, figures, outages }) => (
          <tr key={key}>
            <td class="indices-name">{label}</td>
            <td class="number">
              {outageHours(figures) > 0 ? <Link href={outages}>{hoursText(outageHours(figures))}</Link> : "0 h"}
            </td>
            {columns.map((measure) => (
              <td key={measure.key} class="number">
                {textOf(measure, figures)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </Wide>
  );
}

export function AssetFigures({ report, scope, extra }: { report: Report; scope: Scope; extra?: Measure }) {
  const rows = report.assets.map((asset) => ({
    key: `${asset.site}/${asset.asset}`,
    label: <AssetLink asset={asset} scope={scope} />,
    figures: asset.figures,
    outages: linkIn(scope, "intervals", only(asset)),
  }));
  return <FigureTable heading="Asset" rows={rows} extra={extra} />;
}

export function PeriodFigures({
  report,
  scope,
  by,
  extra,
}: {
  report: Report;
  scope: Scope;
  by: string;
  extra?: Measure;
}) {
  const rows = report.periods.map(({ date, figures }) => {
    const label = by === "month" ? date.slice(0, 7) : date;
    const period = by === "month" ? label : `${date}..${date}`;
    const outages = linkIn(scope, "intervals", { period });
    return { key: date, label: <Link href={linkIn(scope, "", { period })}>{label}</Link>, figures, outages };
  });
  return <FigureTable heading={by === "month" ? "Month" : "Day"} rows={rows} extra={extra} />;
}

const mostCauses = 12;

export function Causes({ report, scope }: { report: Report; scope: Scope }) {
  const { causes } = report;
  const total = outageHours(report.figures);
  if (causes.length === 0) return <p class="empty">No outage in this period.</p>;
  const rest = causes.slice(mostCauses);
  return (
    <ul class="cause-bars">
      {causes.slice(0, mostCauses).map(({ cause, hours }) => (
        <li key={cause}>
          <Link href={linkIn(scope, "intervals", cause ? { cause } : { show: "unexplained" })}>
            {cause || "No root cause given"}
          </Link>
          <span class="number">
            {hoursText(hours)} <span class="note">{percent((100 * hours) / total, 0)}</span>
          </span>
          <i class={cause ? undefined : "unexplained"} style={{ width: `${(100 * hours) / total}%` }} />
        </li>
      ))}
      {rest.length > 0 && (
        <li class="note">
          {rest.length} more: {hoursText(rest.reduce((sum, { hours }) => sum + hours, 0))}. An export lists them all.
        </li>
      )}
    </ul>
  );
}

export function Pager({ page, more, onChange }: { page: number; more: boolean; onChange: (page: string) => void }) {
  if (page === 1 && !more) return null;
  return (
    <div class="pager">
      <button type="button" disabled={page === 1} onClick={() => onChange(page > 2 ? String(page - 1) : "")}>
        Previous
      </button>
      <span class="note">Page {page}</span>
      <button type="button" disabled={!more} onClick={() => onChange(String(page + 1))}>
        Next
      </button>
    </div>
  );
}

export const pageOf = (query: URLSearchParams) => Math.max(1, Math.floor(Number(query.get("page"))) || 1);
