import type { ComponentChildren } from "preact";
import { useRef } from "preact/hooks";
import type { Site } from "../../api/types";
import { useLive } from "../../live/hooks";
import { parseView, selectSites, sortedPoint } from "../../model/fleet";
import { count } from "../../model/format";
import { Empty, Heading } from "../../ui/panel";
import { holdingStill } from "../../ui/pointer";
import { Link, setQuery, useQuery } from "../../ui/router";
import { useMay } from "../../ui/session";
import { SiteCard } from "./card";
import { clearFilters, Filters } from "./filters";

/** Only this many cards exist at a time, whatever the size of the fleet. */
const pageSize = 60;

/** Scrolls to the top of the list, unless that is on screen. */
export function revealSites(): void {
  const list = document.getElementById("sites");
  const top = list?.getBoundingClientRect().top ?? 0;
  if (top < 0 || top > innerHeight - 200) list?.scrollIntoView();
}

export function SiteList() {
  return (
    <section class="site-list" id="sites" aria-label="Sites">
      <Cards filters={<Filters />} />
    </section>
  );
}

/** Keeps the order of the sites while the pointer is at work on one, unless the view changes. */
function useSteady(sites: Site[], view: string): Site[] {
  const shown = useRef({ sites, view, since: 0 });
  if (view !== shown.current.view || !holdingStill(shown.current.since)) shown.current = { sites, view, since: performance.now() };
  return shown.current.sites;
}

/** The filters come in ready made, so that they are not drawn again with each change of a reading. */
function Cards({ filters }: { filters: ComponentChildren }) {
  const live = useLive();
  const query = useQuery();
  const operator = useMay("operator");
  const view = parseView(query);
  const now = live.now();
  const sites = useSteady(selectSites(live.catalogue().sites, view, now), query.toString());
  const pages = Math.ceil(sites.length / pageSize);
  const page = Math.max(1, Math.min(pages, Math.floor(Number(query.get("page"))) || 1));
  const wanted = [sortedPoint(view), view.point];
  const turn = (to: number) => {
    setQuery({ page: to > 1 ? String(to) : "" });
    revealSites();
  };
  const filtered = sites.length < live.sites.size;
  return (
    <>
      <Heading
        title="Sites"
        tools={operator && <Link href="/admin/tags">Manage tags</Link>}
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
      <div class="cards live-data">
        {sites.slice((page - 1) * pageSize, page * pageSize).map((site) => (
          <SiteCard key={site.id} site={site} now={now} wanted={wanted} />
        ))}
      </div>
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
