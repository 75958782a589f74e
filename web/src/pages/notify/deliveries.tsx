import { get, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import { useLiveValue } from "../../live/hooks";
import { browserZone, stamp } from "../../model/time";
import { ActionButton } from "../../ui/buttons";
import { Select, type Option } from "../../ui/controls";
import type { Shape } from "../../ui/icon";
import { choose, Pager } from "../../ui/pager";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { Link, useQuery } from "../../ui/router";
import { useMayOnAll } from "../../ui/session";
import { Status, type Tone } from "../../ui/status";
import type { Channel, Delivery, Told } from "./types";
import "./notify.css";

const refreshMs = 3000;

const looks: Record<Delivery["status"], { label: string; shape: Shape; tone: Tone }> = {
  waiting: { label: "Waiting", shape: "ring", tone: "quiet" },
  retrying: { label: "Retrying", shape: "clock", tone: "medium" },
  delivered: { label: "Delivered", shape: "check", tone: "quiet" },
  failed: { label: "Failed", shape: "cross", tone: "high" },
  withdrawn: { label: "Withdrawn", shape: "barred", tone: "quiet" },
};

const statusOptions: Option[] = [
  ["", "Any outcome"],
  ["waiting", "In the queue"],
  ["delivered", "Delivered"],
  ["failed", "Failed"],
  ["withdrawn", "Withdrawn"],
];

const local = (t: string) => stamp(t, browserZone());

export function Outcome({ delivery }: { delivery: Delivery }) {
  const { status, tries, reason, finished, next_try } = delivery;
  const { label, ...look } = looks[status];
  const when = finished ? local(finished) : next_try && tries > 0 && `next at ${local(next_try).slice(11)}`;
  return (
    <div>
      <Status {...look}>{label}</Status>{" "}
      <span class="note">{[when, tries > 1 && `${tries} tries`].filter(Boolean).join(", ")}</span>
      {status !== "delivered" && reason && <div class="notify-reason">{reason}</div>}
    </div>
  );
}

const kindLabels: Record<Delivery["kind"], string> = {
  alarm: "First message",
  escalation: "Escalated",
  restored: "Restoration",
  summary: "In a summary",
  digest: "Digest",
  test: "Test",
};

/** `brief` leaves out the subjects, for a page that is about their alarm. */
function Rows({ list, brief, reload }: { list: Delivery[]; brief?: boolean; reload: () => void }) {
  const again = (id: number) => send("POST", `/notifications/deliveries/${id}/retry`).then(reload);
  return (
    <ul>
      {list.map((delivery) => (
        <li key={delivery.id} class={brief ? "notify-delivery brief" : "notify-delivery"}>
          <div>
            {brief ? (
              kindLabels[delivery.kind]
            ) : delivery.kind === "test" ? (
              delivery.subject
            ) : (
              <Link href={delivery.page}>{delivery.subject}</Link>
            )}
            <div class="note">
              {local(delivery.created)}
              {!brief && delivery.kind === "escalation" && " · escalated"}
            </div>
          </div>
          <div>
            {delivery.to || delivery.channel_name}
            {delivery.to && <div class="note">{delivery.channel_name}</div>}
          </div>
          <div class="notify-outcome">
            <Outcome delivery={delivery} />
            {delivery.status === "failed" && delivery.kind !== "test" && (
              <ActionButton label="Send again" action={() => again(delivery.id)} />
            )}
          </div>
        </li>
      ))}
    </ul>
  );
}

export function DeliveryFilters({ channels }: { channels: Channel[] }) {
  const query = useQuery();
  const options = channels.map(({ id, name }): Option => [String(id), name]);
  return (
    <div class="toolbar" role="search">
      <Select label="Outcome" value={query.get("status") ?? ""} options={statusOptions} onChange={choose("status")} />
      <Select
        label="Channel"
        value={query.get("channel") ?? ""}
        options={[["", "Any channel"], ...options]}
        onChange={choose("channel")}
      />
    </div>
  );
}

export function Deliveries() {
  const query = useQuery();
  const filter = Object.fromEntries(["status", "channel", "below"].map((key) => [key, query.get(key) ?? ""]));
  const load = (signal: AbortSignal) =>
    get<Answer<"GET /notifications/deliveries">>("/notifications/deliveries", { ...filter, limit: 50 }, signal);
  const page = useResource(JSON.stringify(filter), load, { everyMs: refreshMs });
  return (
    <Loaded resource={page}>
      {({ deliveries, next }) => (
        <>
          <Rows list={deliveries} reload={page.reload} />
          {deliveries.length === 0 &&
            (Object.values(filter).some(Boolean) ? (
              <Empty title="No message matches">Loosen the filters.</Empty>
            ) : (
              <Empty title="Nothing has been sent yet">
                Each message is listed here for 30 days, with what became of it.
              </Empty>
            ))}
          <Pager next={next} />
        </>
      )}
    </Loaded>
  );
}

/** For an alarm's page. Viewers are not shown people's addresses. */
export function WhoWasTold({ alarm }: { alarm: number }) {
  return useMayOnAll("operator") ? <ToldPanel key={alarm} alarm={alarm} /> : null;
}

function ToldPanel({ alarm }: { alarm: number }) {
  const when = useLiveValue((live) => live.eventCount(undefined));
  const load = (signal: AbortSignal) => get<Told>(`/alarms/${alarm}/notifications`, {}, signal);
  const told = useResource(String(alarm), load, { when, everyMs: refreshMs });
  return (
    <Panel title="Who was told">
      <Loaded resource={told}>
        {({ deliveries, upcoming }) => (
          <>
            {upcoming.map(({ t, route, step }) => (
              <p key={route} class="notify-upcoming">
                <Status shape="clock" tone="quiet">
                  {route ? `Step ${step} of ${route} follows` : "No route’s hours cover this time. It goes out"} at{" "}
                  {local(t)}, unless the alarm is acknowledged or clears.
                </Status>
              </p>
            ))}
            <Rows list={deliveries} brief reload={told.reload} />
            {deliveries.length + upcoming.length === 0 && (
              <p class="note">
                No message about it is on record. <Link href="/notifications?view=routes">See the routes</Link>
              </p>
            )}
          </>
        )}
      </Loaded>
    </Panel>
  );
}
