import { ApiError } from "../../api/client";
import { useResource } from "../../api/resource";
import { useLive, useLiveValue } from "../../live/hooks";
import { knownZone } from "../../model/time";
import { useDraft } from "../../ui/drafts";
import { Empty, Failure, Panel } from "../../ui/panel";
import { Link, useTitle } from "../../ui/router";
import { useMay } from "../../ui/session";
import type { SiteProps } from "../../ui/site";
import { LinkLabel, Status } from "../../ui/status";
import { ZoneNote } from "../../ui/zone";
import { Builder } from "./builder";
import { AddDevice } from "./device";
import { SiteFile } from "./file";
import { Revisions, RolloutView } from "./revisions";
import { check, setupLink, type ViewProps } from "./shared";
import type { Edit } from "./types";

const views = [
  ["", "Rules"],
  ["device", "Add a device"],
  ["file", "Site file"],
  ["revisions", "Revisions"],
] as const;

export function SetupPage({ id, view }: { id: string; view: string }) {
  const site = useLiveValue((live) => live.sites.get(id));
  const zone = knownZone(useLiveValue(() => site?.timezone));
  const operator = useMay("operator");
  useTitle(`Set-up of ${site?.name ?? id}`);
  if (!site) {
    return (
      <Empty title={`There is no site ${id}`}>
        <Link href="/">Go to the fleet</Link>
      </Empty>
    );
  }
  const rollout = /^rollouts\/(\d+)/.exec(view)?.[1];
  return (
    <>
      <header class="page-header">
        <div>
          <p class="note">
            <Link href="/">Fleet</Link> / <Link href={`/sites/${id}`}>{id}</Link> / Set-up
          </p>
          <h1>{site.name}</h1>
        </div>
        <nav class="tabs" aria-label="Views of the set-up">
          {views.map(
            ([name, label]) =>
              (operator || name !== "device") && (
                <Link key={name} href={setupLink(id, name)} current={name === (rollout ? "revisions" : view)}>
                  {label}
                </Link>
              ),
          )}
        </nav>
        <ZoneNote />
        <Connection site={site} zone={zone} />
      </header>
      {view === "revisions" && <Revisions site={site} zone={zone} />}
      {rollout && <RolloutView key={rollout} site={site} zone={zone} id={rollout} />}
      {view !== "revisions" && !rollout && <Drafting site={site} zone={zone} view={view} />}
    </>
  );
}

function Connection({ site }: SiteProps) {
  return (
    <span class="live-data last">
      <LinkLabel site={site} now={useLive().now()} />
    </span>
  );
}

function Drafting({ site, zone, view }: SiteProps & { view: string }) {
  const operator = useMay("operator");
  const [draft, keep] = useDraft<{ base: number; edits: Edit[] }>(`draft of ${site.id}`);
  // The site file is shown as it is, without the draft.
  const edits = (operator && view !== "file" && draft?.edits) || [];
  const when = useLiveValue((live) => live.eventCount(site.id));
  const load = (signal: AbortSignal) =>
    check(site.id, { edits }, signal).catch((error: unknown) => {
      if (error instanceof ApiError && error.status === 404) return null;
      throw error;
    });
  const { data: setup, error, loading, reload } = useResource(JSON.stringify(edits), load, { when });
  if (setup === undefined || loading) {
    if (!error) return <p class="empty">Loading…</p>;
    return (
      <>
        <Failure reason={error} retry={reload} />
        {edits.length > 0 && (
          <div>
            <button type="button" onClick={() => keep(undefined)}>
              Discard the draft
            </button>
          </div>
        )}
      </>
    );
  }
  if (setup === null) {
    return (
      <Panel title="Set-up">
        <Empty title="This site has not reported its set-up">
          Enrol and start its gateway, and this page fills in. A device that sends its own JSON is not set up from here.
        </Empty>
      </Panel>
    );
  }
  const props: ViewProps = {
    ...{ site, zone, setup, edits },
    setEdits: (changed, seen = setup.base) =>
      keep(changed.length > 0 ? { base: draft?.base ?? seen, edits: changed } : undefined),
    overtaken:
      draft && draft.base !== setup.base
        ? `The site has gone from revision ${draft.base} to ${setup.base} since this draft was begun. Check in the difference that the draft does not undo that.`
        : undefined,
  };
  return (
    <>
      <Failure reason={error} retry={reload} />
      {setup.pending && (
        <p>
          <Status shape="clock" tone="low">
            This shows revision {setup.base}, which the site has not taken yet.
          </Status>{" "}
          <Link href={setupLink(site.id, "revisions")}>See the revisions</Link>
        </p>
      )}
      {view === "file" ? (
        <SiteFile {...props} />
      ) : view === "device" && operator ? (
        <AddDevice {...props} />
      ) : (
        <Builder {...props} />
      )}
    </>
  );
}
