import { useContext } from "preact/hooks";
import { path } from "../../api/client";
import { duration, plural } from "../../model/format";
import { browserZone, inZone, minuteStamp } from "../../model/time";
import { DialogButton } from "../../ui/buttons";
import { Segments, type Option } from "../../ui/controls";
import type { Shape } from "../../ui/icon";
import { choose, Pager } from "../../ui/pager";
import { Empty, Loaded } from "../../ui/panel";
import { Link, useQuery, useTitle } from "../../ui/router";
import { SessionContext, useMay } from "../../ui/session";
import { SiteLink } from "../../ui/site";
import { Status } from "../../ui/status";
import { ZoneNote } from "../../ui/zone";
import { Row } from "./rows";
import { TicketSettings } from "./settings";
import { Age, AlarmBadge, filtering, Filters } from "./shared";
import { useFilter, useFollowed, type Query } from "./shared";
import { TicketDialog } from "./ticket-form";
import type { Ticket, TicketList, TicketState } from "./types";

const ticketStates: Record<TicketState, { label: string; shape: Shape }> = {
  open: { label: "Not started", shape: "ring" },
  in_progress: { label: "In progress", shape: "dot" },
  waiting: { label: "Waiting", shape: "pause" },
  closed: { label: "Closed", shape: "check" },
};

const views: Option[] = [
  ["", "Open"],
  ["mine", "Mine"],
  ["unassigned", "Unassigned"],
  ["closed", "Closed"],
];

export const lengthOf = (seconds: number) => duration(seconds * 1000);

export function TicketStateLabel({ state }: { state: TicketState }) {
  return (
    <Status shape={ticketStates[state].shape} tone={state === "closed" ? "quiet" : "normal"}>
      {ticketStates[state].label}
    </Status>
  );
}

export function TicketBadge({ ticket }: { ticket: Ticket }) {
  return <AlarmBadge priority={ticket.priority} state={ticket.closed ? "cleared" : undefined} />;
}

export function TicketsPage() {
  useTitle("Tickets");
  const query = useQuery();
  const { name } = useContext(SessionContext);
  const operator = useMay("operator");
  const view = query.get("view") ?? "";
  const filter = useFilter();
  const selections: Record<string, Query> = {
    mine: { assignee: name },
    unassigned: { unassigned: "true" },
    closed: { state: "closed" },
  };
  const below = query.get("below") ?? "";
  const selection = { ...filter, state: "open,in_progress,waiting", ...selections[view], below, limit: 50 };
  const list = useFollowed<TicketList>("/tickets", selection);
  return (
    <>
      <header class="page-header">
        <h1>Tickets</h1>
        <div class="tools">
          <ZoneNote />
          <TicketSettings />
          {operator && (
            <DialogButton primary label="New ticket">
              {(close) => <TicketDialog site={filter.site} onClose={close} />}
            </DialogButton>
          )}
        </div>
      </header>
      <div class="handling-views">
        <Segments label="View" value={view} options={views} onChange={choose("view")} />
        {list.data && <Summary list={list.data} />}
      </div>
      <Filters of="tickets" />
      <div class="panel handling-list">
        <Loaded resource={list}>
          {({ tickets, next }) => (
            <>
              <ul>
                {tickets.map((ticket) => (
                  <TicketRow key={ticket.id} ticket={ticket} />
                ))}
              </ul>
              {tickets.length === 0 && (view || filtering(filter)) && (
                <Empty title="No ticket matches">Loosen the filters, or choose another view.</Empty>
              )}
              {tickets.length === 0 && !view && !filtering(filter) && (
                <Empty title="No ticket is open">
                  An operator opens one with New ticket, or with Ticket on any <Link href="/alarms">alarm</Link>.
                </Empty>
              )}
              <Pager next={next} />
            </>
          )}
        </Loaded>
      </div>
    </>
  );
}

function Summary({ list }: { list: TicketList }) {
  const { mean_time_to_respond: respond, mean_time_to_restore: restore } = list;
  return (
    <span class="note">
      {plural(list.total, "ticket")}
      {respond !== null && ` · mean time to respond ${lengthOf(respond)}`}
      {restore !== null && ` · to restore ${lengthOf(restore)}`}
    </span>
  );
}

function TicketRow({ ticket }: { ticket: Ticket }) {
  const restored = ticket.time_to_restore;
  return (
    <Row
      badge={<TicketBadge ticket={ticket} />}
      title={<Link href={path`/tickets/${ticket.id}`}>{inZone(ticket.title, browserZone())}</Link>}
      about={
        <>
          <span>#{ticket.id}</span>
          <SiteLink id={ticket.site} />
          <span>{ticket.asset || ticket.outage?.asset}</span>
          {ticket.root_cause && <span class="tag">{ticket.root_cause}</span>}
        </>
      }
      state={<TicketStateLabel state={ticket.state} />}
      stateNote={ticket.assignee || "unassigned"}
      when={
        restored !== null
          ? `Restored in ${lengthOf(restored)}`
          : ticket.closed
            ? "Not restored yet"
            : ["Open for ", <Age key="age" t={ticket.opened} />]
      }
      whenNote={`opened ${minuteStamp(ticket.opened, browserZone())}`}
    />
  );
}
