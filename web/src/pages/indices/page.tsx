import { useMemo } from "preact/hooks";
import { useLiveValue } from "../../live/hooks";
import { minuteStamp } from "../../model/time";
import { plainOptions, Select, type Option } from "../../ui/controls";
import { DayInput } from "../../ui/day-input";
import { Link, setQuery, useTitle } from "../../ui/router";
import { useMay, useMayOnAll } from "../../ui/session";
import { useSiteOptions } from "../../ui/site-options";
import { AssetsView } from "./assets";
import { ImportView } from "./import";
import { IntervalsView } from "./intervals";
import { Overview } from "./overview";
import { addMonths, monthName, presets } from "./period";
import { MonthlyReport } from "./report";
import { linkIn, useScope, type Scope } from "./scope";
import { SitesReport } from "./sites";
import { WorkView } from "./work";
import "./indices.css";

const allViews = [
  { name: "", label: "Figures", View: Overview, dated: true },
  { name: "intervals", label: "Intervals", View: IntervalsView, dated: true },
  { name: "work", label: "Planned work and corrections", View: WorkView },
  { name: "assets", label: "Assets", View: AssetsView },
  { name: "report", label: "Monthly report", View: MonthlyReport },
  { name: "sites", label: "Sites by month", View: SitesReport, dated: true },
  { name: "import", label: "Import", View: ImportView },
];

export function IndicesPage({ view }: { view: string }) {
  const scope = useScope();
  const operator = useMay("operator");
  const everySite = useMayOnAll("viewer");
  const views = allViews.filter(({ name }) => everySite || name !== "import");
  const shown = views.find(({ name }) => name === view);
  useTitle(view ? `${shown?.label ?? ""} · Indices` : "Indices");
  return (
    <>
      <header class="page-header indices-header">
        <h1>Indices</h1>
        <nav class="tabs" aria-label="Views of the indices">
          {views.map(({ name, label }) => (
            <Link key={name} href={linkIn(scope, name)} current={name === view}>
              {name === "import" && !operator ? "Imports" : label}
            </Link>
          ))}
        </nav>
      </header>
      {view !== "import" && (
        <div class="toolbar indices-scope">
          <GroupPicker scope={scope} />
          {shown?.dated && <PeriodPicker scope={scope} />}
        </div>
      )}
      {shown && <shown.View scope={scope} />}
    </>
  );
}

function GroupPicker({ scope }: { scope: Scope }) {
  const { group, site } = scope;
  const catalogue = useLiveValue((live) => live.catalogue());
  const sites = useSiteOptions("All sites");
  const kinds = useMemo(
    () => [...new Set(catalogue.sites.flatMap(({ assets }) => assets.flatMap(({ kind }) => kind ?? [])))].sort(),
    [catalogue],
  );
  const assets = useLiveValue((live) => live.sites.get(site)?.assets) ?? [];
  const choose = (changes: Record<string, string>) => setQuery({ ...changes, page: "" });
  const optional = (label: string, key: "tag" | "kind", values: string[]) =>
    (group[key] !== "" || (values.length > 0 && !site)) && (
      <Select
        label={label}
        value={group[key]}
        options={[["", `Any ${key}`], ...plainOptions(values)]}
        onChange={(value) => choose({ [key]: value })}
      />
    );
  return (
    <>
      <Select
        label="Site"
        value={site}
        options={sites}
        onChange={(site) => choose({ site, asset: "", tag: "", kind: "" })}
      />
      {site && (
        <Select
          label="Asset"
          value={group.asset}
          options={[["", "All its assets"], ...assets.map(({ name }): Option => [`${site}/${name}`, name])]}
          onChange={(asset) => choose({ asset, site: asset ? "" : site })}
        />
      )}
      {optional("Tag", "tag", catalogue.tags)}
      {optional("Kind of asset", "kind", kinds)}
    </>
  );
}

function PeriodPicker({ scope }: { scope: Scope }) {
  const { period, periodText, today, zone, site } = scope;
  const lastMonth = addMonths(today, -1).slice(0, 7);
  const lastYear = addMonths(today, -12).slice(0, 4);
  const options: Option[] = [...presets, [lastMonth, monthName(lastMonth)], [lastYear, lastYear]];
  if (!options.some(([key]) => key === periodText)) options.push([periodText, "Custom"]);
  const choose = (period: string) => setQuery({ period, page: "" });
  const dates = (first: string, last: string) => choose(`${first}..${last}`);
  const first = (date: string) => dates(date, date > period.last ? date : period.last);
  const last = (date: string) => dates(date < period.first ? date : period.first, date);
  return (
    <div class="range last">
      <span class="note">{site ? `Days and times in ${zone}` : "Each site's own days and times"}</span>
      <Select label="Period" value={periodText} options={options} onChange={choose} />
      {period.exact ? (
        <span>
          {minuteStamp(period.from, zone)} to {minuteStamp(period.to ?? period.from, zone)}
        </span>
      ) : (
        <span class="range">
          <DayInput label="First day" value={period.first} onChange={first} />
          to
          <DayInput label="Last day" value={period.last} onChange={last} />
        </span>
      )}
    </div>
  );
}
