import { useLiveValue } from "../live/hooks";
import { browserZone, knownZone } from "../model/time";
import { useLocation } from "./router";

/** A site's pages give times in its zone, and the others in the browser's. */
export function usePageZone(): string {
  const site = /^\/sites\/([\w-]+)/.exec(useLocation().pathname)?.[1];
  return useLiveValue((live) => (site ? knownZone(live.sites.get(site)?.timezone) : browserZone()));
}

export function ZoneNote() {
  return <span class="note">Times are in {usePageZone()}</span>;
}
