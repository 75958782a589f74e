import { useState } from "preact/hooks";
import { get, path, send } from "../../api/client";
import { useResource } from "../../api/resource";
import { useConnection, useLiveValue } from "../../live/hooks";
import { count } from "../../model/format";
import { minuteStamp } from "../../model/time";
import { FormDialog } from "../../ui/form";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { Link, setQuery, useQuery } from "../../ui/router";
import { useMay } from "../../ui/session";
import type { SiteProps } from "../../ui/site";
import { SendDialog } from "./send";
import { Diff, Outcome, outcomeText, sentence, setupLink } from "./shared";
import type { Order, Revision, Rollout } from "./types";

const pageSize = 50;
const sources: Record<string, string> = { cloud: "From the cloud", file: "From the file at the site", sms: "By SMS" };

interface Asked {
  title: string;
  order: Order;
  warning?: string;
}

const rollBack = (site: string, revision: number): Asked => ({
  title: `Roll back revision ${revision}`,
  order: { site, undo_revision: revision },
  warning: "This takes out what that revision changed, and keeps every change made since.",
});

export function Revisions({ site, zone }: SiteProps) {
  const query = useQuery();
  const [below, open] = [query.get("below") ?? "", Number(query.get("revision"))];
  const operator = useMay("operator");
  const [asked, setAsked] = useState<Asked>();
  const [cancelling, setCancelling] = useState<number>();
  const when = useLiveValue((live) => live.eventCount(site.id));
  const load = async (signal: AbortSignal) => {
    const [{ revisions }, { rollouts }] = await Promise.all([
      get<{ revisions: Revision[] }>(path`/sites/${site.id}/revisions`, { below, limit: pageSize }, signal),
      get<{ rollouts: Rollout[] }>("/rollouts", { site: site.id, limit: pageSize }, signal),
    ]);
    return { revisions, rollouts };
  };
  const list = useResource(below, load, { when, everyMs: 15_000 });
  const restore = (number: number): Asked => ({
    title: `Restore revision ${number}`,
    order: { site: site.id, restore: number },
    warning: "This puts the whole file back as it was. Every later change, by SMS too, is taken out as shown here.",
  });
  const action = (label: string, onClick: () => void) => (
    <button type="button" class="link" onClick={onClick}>
      {label}
    </button>
  );
  const row = ({ number, ...r }: Revision) => (
    <li key={number} aria-label={`Revision ${number}`}>
      <div>
        <strong>Revision {number}</strong> {r.running && <span class="tag">running</span>}
        <p class="note">{minuteStamp(r.created, zone)}</p>
      </div>
      <div>
        <Outcome status={r.status} /> {sentence(r.reason)}
        <p>{r.comment}</p>
        <p class="note">{[sources[r.source] ?? r.source, r.author].filter(Boolean).join(", ")}</p>
      </div>
      <div class="actions">
        {action(open === number ? "Hide" : "Difference", () =>
          setQuery({ revision: open === number ? "" : String(number) }, true),
        )}
        {operator && r.status === "pending" && action("Cancel", () => setCancelling(number))}
        {operator &&
          r.status === "applied" &&
          r.base > 0 &&
          action("Roll back", () => setAsked(rollBack(site.id, number)))}
        {operator && r.status === "applied" && !r.running && action("Restore", () => setAsked(restore(number)))}
      </div>
      {open === number && <RevisionDiff site={site.id} number={number} />}
    </li>
  );
  const cancel = async () => {
    await send("DELETE", path`/sites/${site.id}/revisions/${cancelling ?? 0}`);
    list.reload();
  };
  const oldest = list.data?.revisions.at(-1)?.number ?? 1;
  return (
    <div class="setup-pair">
      <Panel title="Revisions">
        <Loaded resource={list}>
          {({ revisions }) =>
            revisions.length > 0 ? (
              <ul class="entries">{revisions.map(row)}</ul>
            ) : (
              <Empty title="No revision yet">The first arrives when this site's gateway connects.</Empty>
            )
          }
        </Loaded>
        <div class="pager">
          {below && action("Newest", () => setQuery({ below: "" }))}
          {oldest > 1 && action("Older", () => setQuery({ below: String(oldest) }))}
        </div>
      </Panel>
      <Panel title="Roll-outs" note="the latest that were meant for this site">
        {list.data?.rollouts.length === 0 && (
          <Empty title="None yet">Each change sent from these pages is listed here.</Empty>
        )}
        <ul class="entries single">
          {list.data?.rollouts.map((rollout) => (
            <li key={rollout.id}>
              <div>
                <Link href={setupLink(site.id, `rollouts/${rollout.id}`)}>Roll-out {rollout.id}</Link> {rollout.comment}
                <p class="note">{origin(rollout, zone)}</p>
              </div>
            </li>
          ))}
        </ul>
      </Panel>
      {asked && <SendDialog site={site} {...asked} comment={asked.title} onClose={() => setAsked(undefined)} />}
      {cancelling && (
        <FormDialog
          title={`Cancel revision ${cancelling}`}
          action="Do not send it"
          onSubmit={cancel}
          onClose={() => setCancelling(undefined)}
        >
          <p>Any that wait behind it are cancelled too. If it is already on its way, the site may still apply it.</p>
        </FormDialog>
      )}
    </div>
  );
}

function RevisionDiff({ site, number }: { site: string; number: number }) {
  const route = path`/sites/${site}/revisions/${number}/diff`;
  const diff = useResource(route, (signal) => get<{ diff: string[] }>(route, {}, signal));
  return <Loaded resource={diff}>{(data) => <Diff lines={data.diff} />}</Loaded>;
}

const origin = ({ created, author, tag }: Rollout, zone: string) =>
  `${minuteStamp(created, zone)}, by ${author}${tag && `, to the tag ${tag}`}`;

export function RolloutView({ site, zone, id }: SiteProps & { id: string }) {
  const operator = useMay("operator");
  const { state } = useConnection();
  const [asked, setAsked] = useState<Asked>();
  const when = useLiveValue((live) => live.eventCount());
  const rollout = useResource(id, (signal) => get<Rollout>(path`/rollouts/${id}`, {}, signal), {
    when,
    everyMs: 15_000,
  });
  const results = rollout.data?.sites ?? [];
  const inForce = ({ status }: { status: string }) => status === "applied" || status === "pending";
  const statuses = [...new Set(results.map(({ status }) => status))];
  const tally = statuses.map(
    (s) => `${count(results.filter(({ status }) => status === s).length)} ${outcomeText(s).toLowerCase()}`,
  );
  const whole: Asked = {
    title: `Roll back roll-out ${id}`,
    order: { undo_rollout: Number(id) },
    warning: "This takes out what the roll-out changed, and keeps every change made since.",
  };
  const tools = operator && results.some(inForce) && (
    <button type="button" onClick={() => setAsked(whole)}>
      {results.length > 1 ? "Roll back everywhere" : "Roll back"}
    </button>
  );
  return (
    <Panel title={`Roll-out ${id}`} note={rollout.data && origin(rollout.data, zone)} tools={tools}>
      <Loaded resource={rollout}>
        {({ comment }) => (
          <div class="stacked">
            <p class="text">
              {comment && <strong>{comment}: </strong>}
              <span role="status">{tally.join(", ")}</span>
            </p>
            <ul class="entries">
              {results.map((result) => {
                const there = state.sites.get(result.site);
                const away = result.status === "pending" && !there?.connected;
                return (
                  <li key={result.site} aria-label={there?.name ?? result.site}>
                    <Link href={path`/sites/${result.site}`}>{there?.name ?? result.site}</Link>
                    <div>
                      <Outcome status={result.status} /> {sentence(result.reason)}
                      {away && <span class="note">It is not connected, and gets this when it returns.</span>}
                    </div>
                    <div class="actions">
                      {result.revision > 0 && (
                        <Link href={`${setupLink(result.site, "revisions")}?revision=${result.revision}`}>
                          Revision {result.revision}
                        </Link>
                      )}
                      {operator && results.length > 1 && inForce(result) && (
                        <button
                          type="button"
                          class="link"
                          onClick={() => setAsked(rollBack(result.site, result.revision))}
                        >
                          Roll back
                        </button>
                      )}
                    </div>
                  </li>
                );
              })}
            </ul>
          </div>
        )}
      </Loaded>
      {asked && <SendDialog site={site} {...asked} comment={asked.title} onClose={() => setAsked(undefined)} />}
    </Panel>
  );
}
