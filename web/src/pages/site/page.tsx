import { useState } from "preact/hooks";
import { get, path, send } from "../../api/client";
import { useResource } from "../../api/resource";
import type { EventPage, Site } from "../../api/types";
import { useLive, useLiveValue } from "../../live/hooks";
import { knownZone } from "../../model/time";
import { Field } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { Link, useTitle } from "../../ui/router";
import { useMay } from "../../ui/session";
import type { SiteProps } from "../../ui/site";
import { LinkLabel } from "../../ui/status";
import { ActiveAlarms } from "../alarms/site-alarms";
import { SiteDrift } from "../drift/site-drift";
import { SiteModels } from "../models/site-models";
import { SiteControls } from "../rules/site-controls";
import { EventTable } from "../events/table";
import { Assets } from "./assets";
import { Trends } from "./trends";
import { Values } from "./values";

export function SitePage({ id }: { id: string }) {
  const site = useLiveValue((live) => live.sites.get(id));
  const known = useLiveValue((live) => live.snapshots > 0);
  const zone = knownZone(useLiveValue(() => site?.timezone));
  useTitle(useLiveValue(() => site?.name ?? id));
  if (!site) {
    return (
      <Empty title={known ? `There is no site ${id}` : "Waiting for the cloud"}>
        <Link href="/">Go to the fleet</Link>
      </Empty>
    );
  }
  return (
    <>
      <SiteHeader site={site} zone={zone} />
      <ActiveAlarms site={site} zone={zone} />
      <div class="site-readings">
        <Values site={site} zone={zone} />
        <Trends site={site} zone={zone} />
      </div>
      <Assets site={site} zone={zone} />
      <SiteModels site={site} zone={zone} />
      <SiteDrift site={site} zone={zone} />
      <SiteControls site={site} zone={zone} />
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

function EditSite({ site, onClose }: { site: Site; onClose: () => void }) {
  const [before] = useState({ name: site.name, tags: site.tags.join(", ") });
  // Only what was changed is sent, so that the rest goes on following the site file.
  const save = async (field: (name: string) => string) => {
    const tags = field("tags")
      .split(",")
      .map((tag) => tag.trim());
    const changes = {
      ...(field("name") !== before.name && { name: field("name").trim() }),
      ...(field("tags") !== before.tags && { tags: [...new Set(tags.filter(Boolean))] }),
    };
    if (Object.keys(changes).length > 0) await send("PATCH", path`/sites/${site.id}`, changes);
  };
  return (
    <FormDialog title="Edit site" action="Save" onSubmit={save} onClose={onClose}>
      <Field label="Name">
        <input name="name" defaultValue={before.name} required />
      </Field>
      <Field label="Tags, separated by commas">
        <input name="tags" defaultValue={before.tags} />
      </Field>
      <p class="note">These take the place of the name and tags in the site file.</p>
    </FormDialog>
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
