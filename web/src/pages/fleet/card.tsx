import { path } from "../../api/client";
import type { Alarm, AssetState, Site } from "../../api/types";
import { worstAlarm } from "../../model/fleet";
import { describeReading, keyPoints, labelOf, valueOf } from "../../model/reading";
import { stateLabels } from "../../model/states";
import { browserZone, inZone } from "../../model/time";
import { Link } from "../../ui/router";
import { LinkLabel, ReadingText, StateLabel } from "../../ui/status";
import { AlarmBadge, alarmStates } from "../alarms/shared";

/** `wanted` names the points being sorted or filtered by, which come first. */
export function SiteCard({ site, now, wanted }: { site: Site; now: number; wanted: string[] }) {
  const tone = worstAlarm(site)?.priority ?? (site.connected || site.revoked ? "" : "offline");
  return (
    <article class={tone ? `card edge-${tone}` : "card"}>
      <header>
        <h3>
          <Link href={path`/sites/${site.id}`}>{site.name}</Link>
        </h3>
        <LinkLabel site={site} now={now} />
      </header>
      <p class={site.connected ? "asset-states" : "asset-states last-known"}>
        {!site.connected && site.assets.length > 0 && <span class="note">Last known:</span>}
        <AssetStates site={site} />
      </p>
      <SiteAlarms site={site} />
      <dl class={site.connected ? undefined : "last-known"}>
        {keyPoints(site.points, 3, wanted).map((point) => (
          <div key={point.name} class={wanted.includes(point.name) ? "wanted" : undefined}>
            <dt>{labelOf(point)}</dt>
            <dd>
              <ReadingText point={point} reading={describeReading(point, valueOf(site, point.name), now)} />
            </dd>
          </div>
        ))}
      </dl>
      {site.points.length === 0 && <p class="note">No readings yet</p>}
    </article>
  );
}

/** The worst active alarm, and the worst that cleared with nobody to see it. */
export function SiteAlarms({ site }: { site: Site }) {
  const worst = worstAlarm(site) ?? site.alarms[0];
  const unseen = site.cleared_unacknowledged;
  return (
    <>
      {worst && <AlarmLine {...worst} text={worst.text || worst.name} count={site.alarms.length} />}
      {unseen && <AlarmLine {...unseen} state="cleared_unacknowledged" />}
    </>
  );
}

function AlarmLine({ priority, state, text, count }: Pick<Alarm, "priority" | "state" | "text"> & { count: number }) {
  return (
    <p class="card-alarm">
      <AlarmBadge priority={priority} state={state} /> <span>{inZone(text, browserZone())}</span>
      {state && state !== "unacknowledged" && <span class="note"> {alarmStates[state].label.toLowerCase()}</span>}
      {count > 1 && <span class="note"> +{count - 1} more</span>}
    </p>
  );
}

/** Each state that the site's assets are in, with how many are in it or, if one among several, its name. */
export function AssetStates({ site }: { site: Site }) {
  return (
    <>
      {(Object.keys(stateLabels) as AssetState[]).map((state) => {
        const [first, ...others] = site.assets.filter((asset) => asset.state === state);
        if (!first) return null;
        const which = others.length > 0 ? String(others.length + 1) : `${first.name}:`;
        return <StateLabel key={state} state={state} prefix={site.assets.length > 1 ? which : ""} />;
      })}
    </>
  );
}
