import { useState } from "preact/hooks";
import { get, path, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import type { Site } from "../../api/types";
import { useLiveValue } from "../../live/hooks";
import { RowButton } from "../../ui/buttons";
import { Field } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import { Heading, Loaded } from "../../ui/panel";
import { LeftOff, mostRows, SiteName } from "../../ui/site";

export function RetireDialog({ site, onClose }: { site: Site; onClose: () => void }) {
  return (
    <FormDialog
      title={`Retire ${site.name}?`}
      action="Retire site"
      onSubmit={() => send("POST", path`/sites/${site.id}/retire`, {})}
      onClose={onClose}
    >
      <p>Its gateway is cut off and its alarms end. It leaves the fleet page, the rankings and all roll-outs.</p>
      <p>It counts in no figure from now on, and its past stays. You can then reinstate it or delete it.</p>
    </FormDialog>
  );
}

/** `matches` is the search of the list above. */
export function RetiredSites(props: { matches: (site: Site) => boolean; onReinstate: (site: Site) => void }) {
  const when = useLiveValue((live) => live.sites.size);
  const list = useResource("retired", (signal) => get<Answer<"GET /sites">>("/sites", { retired: "true" }, signal), {
    when,
    gapMs: 0,
  });
  const [deleting, setDeleting] = useState<Site>();
  const sites = ((list.data?.sites ?? []) as Site[]).filter(props.matches);
  const remove = async ({ id }: Site, typed: string) => {
    if (typed.trim() !== id) throw new Error(`That is not ${id}, so nothing was deleted.`);
    await send("DELETE", path`/sites/${id}`);
    list.reload();
  };
  if (sites.length === 0 && !list.error && !deleting) return null;
  return (
    <div class="handover">
      <Heading title="Retired sites" />
      <Loaded resource={list}>
        {() => (
          <ul class="admin-rows">
            {sites.slice(0, mostRows).map((site) => (
              <li key={site.id}>
                <span class="text">
                  <SiteName site={site} />
                </span>
                <span>
                  <RowButton verb="Reinstate" name={site.id} onClick={() => props.onReinstate(site)} />
                  <RowButton verb="Delete" name={site.id} onClick={() => setDeleting(site)} />
                </span>
              </li>
            ))}
          </ul>
        )}
      </Loaded>
      <LeftOff total={sites.length} />
      {deleting && (
        <FormDialog
          title={`Delete ${deleting.name}?`}
          action="Delete site for good"
          onSubmit={(field) => remove(deleting, field("id"))}
          onClose={() => setDeleting(undefined)}
        >
          <p>
            Its readings, events, alarms, tickets and set-ups are deleted, and past figures change. Only the audit log
            keeps a trace. This cannot be undone.
          </p>
          <Field label={`Type ${deleting.id} to confirm`}>
            <input name="id" autocomplete="off" autocapitalize="none" required />
          </Field>
        </FormDialog>
      )}
    </div>
  );
}
