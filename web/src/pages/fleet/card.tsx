import { path } from "../../api/client";
import type { AssetState, Site } from "../../api/types";
import { describeReading, keyPoints, valueOf } from "../../model/reading";
import { stateLabels } from "../../model/states";
import { Link } from "../../ui/router";
import { LinkLabel, ReadingText, StateLabel } from "../../ui/status";
import { AlarmBadge, alarmStates, held } from "../alarms/shared";
import type { SiteAlarm } from "../alarms/types";

/** `wanted` names the points being sorted or filtered by, which come first. */
export function SiteCard({ site, now, wanted }: { site: Site; now: number; wanted: string[] }) {
  const alarms: SiteAlarm[] = site.alarms;
  const standing = alarms.find((alarm) => !held(alarm.state));
  const worst = standing ?? alarms[0];
  const tone = standing?.priority ?? (site.connected || site.revoked ? "" : "offline");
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
      {worst && (
        <p class="card-alarm">
          <AlarmBadge priority={worst.priority} state={worst.state} /> <span>{worst.text || worst.name}</span>
          {worst.state && worst.state !== "unacknowledged" && (
            <span class="note"> {alarmStates[worst.state].label.toLowerCase()}</span>
          )}
          {site.alarms.length > 1 && <span class="note"> +{site.alarms.length - 1} more</span>}
        </p>
      )}
      <dl class={site.connected ? undefined : "last-known"}>
        {keyPoints(site.points, 3, wanted).map((point) => (
          <div key={point.name} class={wanted.includes(point.name) ? "wanted" : undefined}>
            <dt>{point.name}</dt>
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

/** Each state that the site's assets are in, with how many are in it or, if one among several, its name. */
function AssetStates({ site }: { site: Site }) {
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
