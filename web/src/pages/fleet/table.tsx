import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { path } from "../../api/client";
import type { Site } from "../../api/types";
import { useConnection } from "../../live/hooks";
import { byReading, parseView } from "../../model/fleet";
import { describeReading, fleetLabel, keyPoints, valueOf } from "../../model/reading";
import { DialogButton } from "../../ui/buttons";
import { TypedInput } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import { Link, setQuery, useQuery } from "../../ui/router";
import { LinkLabel, ReadingText } from "../../ui/status";
import { AssetStates, SiteAlarms } from "./card";

interface Column {
  title: string;
  cell: (site: Site, now: number) => ComponentChildren;
  /** The fleet's sort key, if the column has one. */
  sort?: string;
  number?: boolean;
}

const byDetail = "detail:";
const remembered = "forewarn.columns";
const mostColumns = 30;

const fixed = new Map<string, Column>([
  ["id", { title: "Id", cell: (site) => site.id }],
  ["link", { title: "Link", cell: (site, now) => <LinkLabel site={site} now={now} /> }],
  [
    "assets",
    {
      title: "Assets",
      cell: (site) => (
        <div class={site.connected ? "asset-states" : "asset-states last-known"}>
          <AssetStates site={site} />
        </div>
      ),
    },
  ],
  ["alarms", { title: "Alarms", cell: (site) => <SiteAlarms site={site} />, sort: "severity" }],
  ["tags", { title: "Tags", cell: (site) => site.tags.join(", ") }],
  ["version", { title: "Gateway version", cell: (site) => site.version }],
]);

const nameColumn: Column = {
  title: "Site",
  sort: "name",
  cell: (site) => <Link href={path`/sites/${site.id}`}>{site.name}</Link>,
};

function columnOf(key: string, sites: Site[]): Column | undefined {
  const name = key.slice(key.indexOf(":") + 1);
  if (key.startsWith(byDetail)) {
    return { title: name, cell: ({ details = {} }) => Object.hasOwn(details, name) && details[name] };
  }
  if (!key.startsWith(byReading)) return fixed.get(key);
  const pointOf = (site: Site) => site.points.find((point) => point.name === name);
  const cell = (site: Site, now: number) => {
    const point = pointOf(site);
    return point && <ReadingText point={point} reading={describeReading(point, valueOf(site, name), now)} />;
  };
  return { title: fleetLabel(sites, name), cell, sort: key, number: true };
}

/** The columns in the address, or else those last chosen in this browser. */
function chosenKeys(query: URLSearchParams): string[] {
  if (query.has("column")) return query.getAll("column");
  try {
    return localStorage.getItem(remembered)?.split("\n") ?? [];
  } catch {
    return []; // storage is forbidden
  }
}

function choose(keys: string[]): void {
  try {
    localStorage.setItem(remembered, keys.join("\n"));
  } catch {
    // The address keeps them all the same.
  }
  setQuery({ column: keys });
}

export function SiteTable({ sites, now, wanted }: { sites: Site[]; now: number; wanted: string[] }) {
  const query = useQuery();
  const { sort, reverse } = parseView(query);
  const all = useConnection().state.catalogue().sites;
  const chosen = chosenKeys(query).filter(Boolean);
  const usual = () =>
    keyPoints(all.find((site) => site.points.length > 0)?.points ?? [], 3, wanted).map(({ name }) => byReading + name);
  const keys = (chosen.length > 0 ? chosen : ["link", "assets", "alarms", ...usual()]).slice(0, mostColumns);
  const columns = [nameColumn, ...keys.flatMap((key) => columnOf(key, all) ?? [])];
  const ascending = (sort === "name") !== reverse;
  return (
    <div class="panel fleet-table live-data">
      <DialogButton label="Columns…">{(close) => <ColumnsDialog keys={keys} onClose={close} />}</DialogButton>
      <div role="region" aria-label="Table of sites" tabIndex={0}>
        <table>
          <thead>
            <tr>
              {columns.map((column, i) => (
                <th
                  key={i}
                  class={column.number ? "number" : undefined}
                  aria-sort={column.sort !== sort ? undefined : ascending ? "ascending" : "descending"}
                >
                  {column.sort ? (
                    <button
                      type="button"
                      class="link"
                      onClick={() =>
                        setQuery({
                          sort: column.sort ?? "",
                          reverse: column.sort === sort && !reverse ? "1" : "",
                          page: "",
                        })
                      }
                    >
                      {column.title}
                    </button>
                  ) : (
                    column.title
                  )}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {sites.map((site) => (
              <tr key={site.id}>
                {columns.map((column, i) => (
                  <td key={i} class={column.number ? (site.connected ? "number" : "number last-known") : undefined}>
                    {column.cell(site, now)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </div>
  );
}

function ColumnsDialog({ keys, onClose }: { keys: string[]; onClose: () => void }) {
  const { state } = useConnection();
  const [ticked, setTicked] = useState(keys);
  const [search, setSearch] = useState("");
  const [offered] = useState(() => {
    const { sites, points, labels } = state.catalogue();
    const details = [...new Set(sites.flatMap((site) => Object.keys(site.details ?? {})))].sort();
    return [
      ...[...fixed].map(([key, { title }]) => ({ key, title })),
      ...details.map((name) => ({ key: byDetail + name, title: name })),
      ...points.map((name) => ({ key: byReading + name, title: labels.get(name) ?? name })),
    ];
  });
  const found = offered.filter(({ title }) => title.toLowerCase().includes(search.toLowerCase()));
  const toggle = (key: string) => setTicked(ticked.includes(key) ? ticked.filter((k) => k !== key) : [...ticked, key]);
  return (
    <FormDialog
      title="Columns"
      action="Show them"
      onClose={onClose}
      onSubmit={() => Promise.resolve(ticked).then(choose)}
    >
      <TypedInput label="Find a column" placeholder="Find a column" value={search} onChange={setSearch} />
      <div class="fleet-columns">
        {found.slice(0, 300).map(({ key, title }) => (
          <label key={key} class="handling-check">
            <input
              type="checkbox"
              checked={ticked.includes(key)}
              disabled={ticked.length >= mostColumns && !ticked.includes(key)}
              onChange={() => toggle(key)}
            />
            {title}
          </label>
        ))}
      </div>
      <p class="note">
        They stand in the order in which you tick them. This browser remembers them, and so does a link to the page.
      </p>
    </FormDialog>
  );
}
