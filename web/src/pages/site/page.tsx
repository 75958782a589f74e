import { useState } from "preact/hooks";
import { get, path } from "../../api/client";
import { useResource } from "../../api/resource";
import type { EventPage, Site } from "../../api/types";
import { useLive, useLiveValue } from "../../live/hooks";
import { knownZone } from "../../model/time";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { Link, useTitle } from "../../ui/router";
import { useMay } from "../../ui/session";
import type { SiteProps } from "../../ui/site";
import { LinkLabel } from "../../ui/status";
import { ActiveAlarms } from "../alarms/site-alarms";
import { SiteDiagram } from "../diagram/site-diagram";
import { SiteDrift } from "../drift/site-drift";
import { SiteModels } from "../models/site-models";
import { SiteControls } from "../rules/site-controls";
import { EventTable } from "../events/table";
import { AboutSite, EditSite, RetiredSite, SiteNotices } from "./about";
import { Assets } from "./assets";
import { Trends } from "./trends";
import { Values } from "./values";

export function SitePage({ id }: { id: string }) {
  const site = useLiveValue((live) => live.sites.get(id));
  const known = useLiveValue((live) => live.snapshots > 0);
  if (site) return <SiteView site={site} />;
  if (!known) return <Empty title="Waiting for the cloud" />;
  return <RetiredSite id={id}>{(retired) => <SiteView site={retired} />}</RetiredSite>;
}

function SiteView({ site }: { site: Site }) {
  const zone = knownZone(useLiveValue(() => site.timezone));
  useTitle(useLiveValue(() => site.name));
  return (
    <>
      <SiteHeader site={site} zone={zone} />
      <SiteNotices site={site} zone={zone} />
      <ActiveAlarms site={site} zone={zone} />
      <SiteDiagram site={site} zone={zone} />
      <Assets site={site} zone={zone} />
      <div class="site-readings">
        <Values site={site} zone={zone} />
        <Trends site={site} zone={zone} />
      </div>
      <SiteModels site={site} zone={zone} />
      <SiteDrift site={site} zone={zone} />
      {!site.retired && <SiteControls site={site} zone={zone} />}
      <AboutSite site={site} zone={zone} />
      <RecentEvents site={site} zone={zone} />
    </>
  );
}

function SiteHeader({ site, zone }: SiteProps) {
  const now = useLive().now();
  const operator = useMay("operator");
  const [editing, setEditing] = useState(false);
  return (
    <header class="page-header">
      <div>
        <p class="note">
          <Link href="/">Fleet</Link> / {site.id}
        </p>
        <h1>{site.name}</h1>
      </div>
      <span class="live-data">
        <LinkLabel site={site} now={now} zone={zone} />
      </span>
      {site.tags.map((tag) => (
        <Link key={tag} class="tag" href={path`/?tag=${tag}`}>
          {tag}
        </Link>
      ))}
      <div class="tools">
        <span class="note">Times are in {zone}</span>
        <Link href={path`/sites/${site.id}/setup`}>Set-up</Link>
        {operator && !site.retired && <Link href={path`/sites/${site.id}/diagram`}>Diagram</Link>}
        {operator && (
          <button type="button" onClick={() => setEditing(true)}>
            Edit
          </button>
        )}
      </div>
      {editing && <EditSite site={site} onClose={() => setEditing(false)} />}
    </header>
  );
}

function RecentEvents({ site, zone }: SiteProps) {
  const when = useLiveValue((live) => live.eventCount(site.id));
  const load = (signal: AbortSignal) => get<EventPage>("/events", { site: site.id, limit: 10 }, signal);
  const page = useResource(site.id, load, { when, everyMs: 60_000 });
  return (
    <Panel title="Recent events" tools={<Link href={path`/events?site=${site.id}`}>All events of this site</Link>}>
      <Loaded resource={page}>
        {({ events }) =>
          events.length > 0 ? (
            <EventTable events={events} zone={zone} />
          ) : (
            <Empty title="No events yet">Alarms, starts and changes of state appear here as they happen.</Empty>
          )
        }
      </Loaded>
    </Panel>
  );
}
