import type { Site } from "../../api/types";
import { count } from "../../model/format";
import { Link } from "../../ui/router";

/** Lists of sites stop here, and a search finds the rest. */
export const mostRows = 50;

export function RowButton({ verb, name, onClick }: { verb: string; name: string; onClick: () => void }) {
  return (
    <button type="button" class="link" aria-label={`${verb} ${name}`} onClick={onClick}>
      {verb}
    </button>
  );
}

export function SiteName({ site }: { site: Site }) {
  return (
    <>
      <Link href={`/sites/${site.id}`}>{site.name}</Link> {site.name !== site.id && <span class="note">{site.id}</span>}
    </>
  );
}

export function LeftOff({ total }: { total: number }) {
  return total > mostRows ? <p class="note">And {count(total - mostRows)} more. Search to narrow the list.</p> : null;
}
