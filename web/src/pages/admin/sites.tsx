import { useState } from "preact/hooks";
import { path, send } from "../../api/client";
import type { Credentials, Site } from "../../api/types";
import { useLive } from "../../live/hooks";
import { searchFor } from "../../model/fleet";
import { RowButton } from "../../ui/buttons";
import { TypedInput } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import { Empty, Panel } from "../../ui/panel";
import { setQuery, useQuery } from "../../ui/router";
import { LeftOff, mostRows, SiteName } from "../../ui/site";
import { LinkLabel } from "../../ui/status";
import { Enrolment } from "./add-site";
import { RetireDialog, RetiredSites } from "./end-site";

export function SiteAccess() {
  const live = useLive();
  const q = useQuery().get("q") ?? "";
  const sites = live.catalogue().sites.filter(searchFor(q));
  const [renewing, setRenewing] = useState<Site>();
  const [revoking, setRevoking] = useState<Site>();
  const [retiring, setRetiring] = useState<Site>();
  const [renewed, setRenewed] = useState<Credentials>();
  const revoke = async ({ id }: Site) => {
    await send("POST", path`/sites/${id}/revoke`);
    if (renewed?.id === id) setRenewed(undefined);
  };
  const search = (
    <TypedInput label="Search sites" placeholder="Search sites" value={q} onChange={(q) => setQuery({ q }, true)} />
  );
  return (
    <Panel title="Access of sites" tools={search}>
      {renewed && <Enrolment key={renewed.password} credentials={renewed} renewed />}
      {sites.length === 0 && (
        <Empty title={q ? "No site matches" : "No sites"}>{q ? "Loosen the search." : "Add the first one."}</Empty>
      )}
      <ul class="admin-rows">
        {sites.slice(0, mostRows).map((site) => (
          <li key={site.id}>
            <span class="text">
              <SiteName site={site} />
            </span>
            <LinkLabel site={site} now={live.now()} />
            <span>
              <RowButton
                verb={site.revoked ? "Reinstate" : "New password"}
                name={site.id}
                onClick={() => setRenewing(site)}
              />
              {!site.revoked && <RowButton verb="Revoke" name={site.id} onClick={() => setRevoking(site)} />}
              <RowButton verb="Retire" name={site.id} onClick={() => setRetiring(site)} />
            </span>
          </li>
        ))}
      </ul>
      <LeftOff total={sites.length} />
      <RetiredSites matches={searchFor(q)} onReinstate={setRenewing} />
      {retiring && <RetireDialog site={retiring} onClose={() => setRetiring(undefined)} />}
      {renewing && <RenewDialog site={renewing} onRenewed={setRenewed} onClose={() => setRenewing(undefined)} />}
      {revoking && (
        <FormDialog
          title={`Revoke ${revoking.name}?`}
          action="Revoke site"
          onSubmit={() => revoke(revoking)}
          onClose={() => setRevoking(undefined)}
        >
          <p>Its gateway is cut off at once, and nothing that it sends is taken: no readings and no alarms.</p>
          <p>
            Its alarms are acknowledged, so nobody more is called, and its waiting orders and updates are cancelled.
          </p>
          <p>Its history stays, and it raises no alarm for being silent. You can reinstate it with a new password.</p>
        </FormDialog>
      )}
    </Panel>
  );
}

function RenewDialog(props: { site: Site; onRenewed: (credentials: Credentials) => void; onClose: () => void }) {
  const [{ id, name, revoked }] = useState({ ...props.site });
  return (
    <FormDialog
      title={revoked ? `Reinstate ${name}?` : `New password for ${name}?`}
      action={revoked ? "Reinstate site" : "Replace password"}
      onSubmit={() => send<Credentials>("POST", path`/sites/${id}/password`).then(props.onRenewed)}
      onClose={props.onClose}
    >
      <p>
        {revoked
          ? "It gets a new password. Once its gateway has that, it sends all that it has kept."
          : "Its gateway is cut off at once, and stays so until it has the new password."}
      </p>
    </FormDialog>
  );
}
