import type { ComponentChildren } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Site } from "../../api/types";
import { useLive } from "../../live/hooks";
import { parseView, selectSites, sortedPoint } from "../../model/fleet";
import { count } from "../../model/format";
import { Segments, type Option } from "../../ui/controls";
import { Empty, Heading } from "../../ui/panel";
import { holdingStill } from "../../ui/pointer";
import { Link, setQuery, useQuery } from "../../ui/router";
import { useMay } from "../../ui/session";
import { SiteCard } from "./card";
import { clearFilters, Filters } from "./filters";
import { SiteMap } from "./map";
import { SiteTable } from "./table";
import "./views.css";

/** Only this many cards or rows exist at a time, whatever the size of the fleet. */
const pageSize = 60;

/** Scrolls to the top of the list, unless that is on screen. */
export function revealSites(): void {
  const list = document.getElementById("sites");
  const top = list?.getBoundingClientRect().top ?? 0;
  if (top < 0 || top > innerHeight - 200) list?.scrollIntoView();
}

const forms: Option[] = [
  ["", "Cards"],
  ["table", "Table"],
  ["map", "Map"],
];

export function SiteList() {
  // A link to the table or the map opens on it.
  useEffect(() => {
    if (new URLSearchParams(location.search).has("view")) document.getElementById("sites")?.scrollIntoView();
  }, []);
  return (
    <section class="site-list" id="sites" aria-label="Sites">
      <Sites filters={<Filters />} />
    </section>
  );
}

/** Keeps the order of the sites while the pointer is at work on one, unless the view changes. */
function useSteady(sites: Site[], view: string): Site[] {
  const shown = useRef({ sites, view, since: 0 });
  if (view !== shown.current.view || !holdingStill(shown.current.since))
    shown.current = { sites, view, since: performance.now() };
  return shown.current.sites;
}

/** The filters come in ready made, so that they are not drawn again with each change of a reading. */
function Sites({ filters }: { filters: ComponentChildren }) {
  const live = useLive();
  const query = useQuery();
  const operator = useMay("operator");
  const view = parseView(query);
  const now = live.now();
  const sites = useSteady(selectSites(live.catalogue().sites, view, now), query.toString());
  const form = query.get("view") ?? "";
  const pages = form === "map" ? 1 : Math.ceil(sites.length / pageSize);
  const page = Math.max(1, Math.min(pages, Math.floor(Number(query.get("page"))) || 1));
  const wanted = [sortedPoint(view), view.point];
  const turn = (to: number) => {
    setQuery({ page: to > 1 ? String(to) : "" });
    revealSites();
  };
  const paged = sites.slice((page - 1) * pageSize, page * pageSize);
  const filtered = sites.length < live.sites.size;
  return (
    <>
      <Heading
        title="Sites"
        tools={
          <>
            {operator && <Link href="/admin/tags">Manage tags</Link>}
            <Segments label="Show the sites as" value={form} options={forms} onChange={(view) => setQuery({ view })} />
          </>
        }
        note={
          <>
            {filtered ? `${count(sites.length)} of ${count(live.sites.size)}` : count(sites.length)}{" "}
            {filtered && (
              <button type="button" class="link" onClick={clearFilters}>
                Clear filters
              </button>
            )}
          </>
        }
      />
      {filters}
      {sites.length === 0 && <Empty title="No site matches">Loosen the search or clear the filters.</Empty>}
      {form === "map" ? (
        <SiteMap
          sites={sites}
          now={now}
          wanted={wanted}
          filter={JSON.stringify({ ...view, sort: "", reverse: false })}
        />
      ) : form === "table" ? (
        <SiteTable sites={paged} now={now} wanted={wanted} />
      ) : (
        <div class="cards live-data">
          {paged.map((site) => (
            <SiteCard key={site.id} site={site} now={now} wanted={wanted} />
          ))}
        </div>
      )}
      {pages > 1 && (
        <nav class="pager" aria-label="Pages of sites">
          <button type="button" disabled={page === 1} onClick={() => turn(page - 1)}>
            Previous
          </button>
          <span class="note">
            Page {count(page)} of {count(pages)}
          </span>
          <button type="button" disabled={page === pages} onClick={() => turn(page + 1)}>
            Next
          </button>
        </nav>
      )}
    </>
  );
}
