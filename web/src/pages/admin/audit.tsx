import { get } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import { browserZone, stamp } from "../../model/time";
import { Select, TypedInput } from "../../ui/controls";
import { Pager } from "../../ui/pager";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { setQuery, useQuery } from "../../ui/router";
import { SiteLink } from "../../ui/site";
import { useSiteOptions } from "../../ui/site-options";
import { Status } from "../../ui/status";

type Action = Answer<"GET /audit">["actions"][number];

const pageSize = 50;

/** Plain words for the commonest actions. Any other goes by its method and path alone. */
const wordings: [RegExp, string][] = [
  [/^POST \/session$/, "Sign in"],
  [/^GET \/signin$/, "Sign in by a link"],
  [/^POST \/session\/password$/, "Change own password"],
  [/^POST \/setup$/, "Create the first admin"],
  [/^POST \/users$/, "Add a user"],
  [/^PATCH \/users\//, "Change a user"],
  [/^DELETE \/users\//, "Remove a user"],
  [/^POST \/tokens$/, "Create a token"],
  [/^DELETE \/tokens\//, "Revoke a token"],
  [/^POST \/sites$/, "Add a site"],
  [/^PATCH \/sites\/[^/]+$/, "Edit a site"],
  [/^POST \/sites\/[^/]+\/password$/, "Give a site a new password"],
  [/^POST \/sites\/[^/]+\/revoke$/, "Revoke a site"],
  [/^POST \/sites\/[^/]+\/revisions$/, "Change a site's set-up"],
  [/^POST \/sites\/[^/]+\/outputs\//, "Switch an output"],
  [/^POST \/rollouts$/, "Change sites' set-up"],
  [/^POST \/updates$/, "Upload an update"],
  [/^POST \/updates\/\d+\/offer$/, "Offer an update"],
  [/^POST \/updates\/\d+\/cancel$/, "Cancel an update"],
  [/^DELETE \/updates\//, "Delete an update"],
  [/^PATCH \/tags$/, "Tag sites"],
  [/^POST \/tags\/rename$/, "Rename a tag"],
  [/^PATCH \/retention$/, "Change retention"],
  [/^POST \/alarms\/(\d+\/)?ack$/, "Acknowledge"],
  [/^POST \/alarms\/holds$/, "Hold an alarm"],
  [/^DELETE \/alarms\/holds\//, "Release a hold"],
  [/\/corrections$/, "Correct history"],
  [/^POST \/imports$/, "Import an outage log"],
  [/^(POST|PUT) \/models/, "Save a model"],
  [/^POST \/storms$/, "Declare a storm"],
  [/^POST \/notifications\/\w+$/, "Add to the notifications"],
  [/^PATCH \/notifications\//, "Change the notifications"],
  [/ \/map\//, "Change the map"],
  [/^POST \/tickets$/, "Open a ticket"],
  [/^PATCH \/tickets\/\d+$/, "Change a ticket"],
];

export function AuditLog() {
  const query = useQuery();
  const [who = "", site = "", below = ""] = ["who", "site", "below"].map((key) => query.get(key) ?? "");
  const load = (signal: AbortSignal) =>
    get<Answer<"GET /audit">>("/audit", { who, site, below, limit: pageSize + 1 }, signal);
  const log = useResource(JSON.stringify([who, site, below]), load, { everyMs: 10_000 });
  const sites = useSiteOptions("Any site");
  return (
    <Panel title="Audit log" note="sign-ins, and every attempt to change something">
      <div class="toolbar" role="search">
        <TypedInput
          label="Who"
          placeholder="A user's whole name"
          value={who}
          onChange={(who) => setQuery({ who, below: "" }, true)}
        />
        <Select label="Site" value={site} options={sites} onChange={(site) => setQuery({ site, below: "" })} />
      </div>
      <Loaded resource={log}>
        {({ actions }) => (
          <>
            {actions.length === 0 && <Empty title="Nothing is recorded">{(who || site) && "Clear the filters."}</Empty>}
            {actions.length > 0 && <Actions actions={actions.slice(0, pageSize)} />}
            <Pager next={actions.length > pageSize ? (actions[pageSize - 1]?.id ?? null) : null} />
          </>
        )}
      </Loaded>
    </Panel>
  );
}

const succeeded = ["done", "applied", "installed", "unchanged"];
const underWay = ["ordered", "waiting", "sent", "pending", "downloading", "installing", "on_trial"];

/** An order is done only once its site has said so. */
function Outcome({ outcome, status }: Pick<Action, "outcome" | "status">) {
  const done = succeeded.includes(outcome);
  const open = underWay.includes(outcome);
  return (
    <Status shape={done ? "check" : open ? "clock" : "barred"} tone={done || open ? "quiet" : "medium"}>
      {outcome.charAt(0).toUpperCase() + outcome.slice(1).replaceAll("_", " ")}
      {status >= 400 && ` (${status})`}
    </Status>
  );
}

function Actions({ actions }: { actions: Action[] }) {
  const zone = browserZone();
  return (
    <table class="events">
      <thead>
        <tr>
          <th class="time">Time</th>
          <th class="site">Who</th>
          <th class="type">Outcome</th>
          <th>What</th>
        </tr>
      </thead>
      <tbody>
        {actions.map(({ id, t, who, action, status, site, detail, outcome, result }) => (
          <tr key={id}>
            <td class="time">{stamp(t, zone)}</td>
            <td class="site">{who}</td>
            <td class="type">
              <Outcome outcome={outcome} status={status} />
            </td>
            <td class="text">
              {wordings.find(([pattern]) => pattern.test(action))?.[1]} {site && <SiteLink id={site} />} {detail}{" "}
              <code class="note">{action}</code>
              {result && <div class="note">{result}</div>}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
