import { useContext } from "preact/hooks";
import { Link, useTitle } from "../../ui/router";
import { may, SessionContext, useMayOnAll } from "../../ui/session";
import { ZoneNote } from "../../ui/zone";
import { ImportSites } from "../templates/import";
import { Templates } from "../templates/page";
import { Updates } from "../updates/page";
import { Tokens, Users } from "./accounts";
import { AddSite } from "./add-site";
import { AuditLog } from "./audit";
import { Retention } from "./retention";
import { SiteAccess } from "./sites";
import { Tags } from "./tags";
import "./admin.css";

function Sites() {
  return (
    <div class="admin-pair">
      {useMayOnAll("admin") && <AddSite />}
      <SiteAccess />
    </div>
  );
}

const allTabs = [
  { name: "", label: "Sites", View: Sites },
  { name: "import", label: "Import sites", View: ImportSites, wholeFleet: true },
  { name: "templates", label: "Templates", View: Templates, wholeFleet: true },
  { name: "tags", label: "Tags", View: Tags },
  { name: "users", label: "Users", View: Users },
  { name: "tokens", label: "Tokens", View: Tokens },
  { name: "retention", label: "Retention", View: Retention, wholeFleet: true },
  { name: "updates", label: "Updates", View: Updates, wholeFleet: true },
  { name: "audit", label: "Audit log", View: AuditLog },
];

/** An operator gets the tags alone. */
export function AdminPage({ tab }: { tab: string }) {
  const session = useContext(SessionContext);
  const admin = may(session, "admin");
  const tabs = allTabs.filter(({ wholeFleet }) => !wholeFleet || !session.scope);
  const shown = tabs.find(({ name }) => name === tab);
  useTitle(admin ? `${shown?.label ?? ""} · Admin` : "Tags");
  return (
    <>
      <header class="page-header">
        <h1>{admin ? "Admin" : "Tags"}</h1>
        {admin && (
          <nav class="tabs" aria-label="Parts of the administration">
            {tabs.map(({ name, label }) => (
              <Link key={name} href={name ? `/admin/${name}` : "/admin"} current={name === tab}>
                {label}
              </Link>
            ))}
          </nav>
        )}
        <div class="tools">
          <ZoneNote />
        </div>
      </header>
      <div class="admin">{shown && <shown.View />}</div>
    </>
  );
}
