import { path } from "../api/client";
import type { Site } from "../api/types";
import { useLiveValue } from "../live/hooks";
import { count } from "../model/format";
import { Link } from "./router";

export interface SiteProps {
  site: Site;
  zone: string;
}

export function SiteLink({ id }: { id: string }) {
  const name = useLiveValue((live) => live.sites.get(id)?.name);
  return id ? <Link href={path`/sites/${id}`}>{name ?? id}</Link> : <span>The cloud itself</span>;
}

export function SiteName({ site }: { site: Site }) {
  return (
    <>
      <Link href={`/sites/${site.id}`}>{site.name}</Link> {site.name !== site.id && <span class="note">{site.id}</span>}
    </>
  );
}

/** Lists of sites stop here, and a search finds the rest. */
export const mostRows = 50;

export function LeftOff({ total }: { total: number }) {
  return total > mostRows ? <p class="note">And {count(total - mostRows)} more. Search to narrow the list.</p> : null;
}
