import { path } from "../../api/client";
import { browserZone, inZone, minuteStamp } from "../../model/time";
import { ActionButton, DialogButton } from "../../ui/buttons";
import { Select } from "../../ui/controls";
import { Form, useAction } from "../../ui/form";
import { Failure, Loaded, Panel } from "../../ui/panel";
import { Link, useTitle } from "../../ui/router";
import { useMay } from "../../ui/session";
import { SiteLink } from "../../ui/site";
import { StateLabel } from "../../ui/status";
import { Steps, type Step } from "./alarm";
import { Age, Facts, useFollowed } from "./shared";
import { changeTicket, CloseDialog, NoteField, outageSpan, TicketDialog, useAssignees } from "./ticket-form";
import { lengthOf, TicketBadge, TicketStateLabel } from "./tickets";
import type { Ticket, TicketState } from "./types";

export function TicketPage({ id }: { id: string }) {
  const ticket = useFollowed<Ticket>(path`/tickets/${id}`);
  useTitle(`Ticket ${id}`);
  return (
    <>
      <p>
        <Link href="/tickets">All tickets</Link>
      </p>
      <Loaded resource={ticket}>{(data) => <TicketView ticket={data} zone={browserZone()} />}</Loaded>
    </>
  );
}

function stepsOf(ticket: Ticket): Step[] {
  const notes = (ticket.notes ?? []).map(({ t, by, kind, text }) =>
    kind === "note" ? { t, what: `${by} wrote`, text } : { t, what: `${by} ${text}` },
  );
  return [{ t: ticket.opened, what: `${ticket.opened_by || "Its alarm"} opened it` }, ...notes];
}

function TicketView({ ticket, zone }: { ticket: Ticket; zone: string }) {
  const operator = useMay("operator");
  const taken = (seconds: number | null, since: string) =>
    seconds === null ? ["Not yet: ", <Age key="age" t={since} />, " so far"] : lengthOf(seconds);
  return (
    <div class="handling-page">
      <header class="page-header">
        <TicketBadge ticket={ticket} />
        <h1>{inZone(ticket.title, zone)}</h1>
        {operator && <TicketActions ticket={ticket} />}
      </header>
      <Panel title={`Ticket ${ticket.id}`}>
        <Facts
          rows={[
            ["State", <TicketStateLabel key="state" state={ticket.state} />],
            ["Assigned to", operator && !ticket.closed ? <Assignee ticket={ticket} /> : ticket.assignee || "Nobody"],
            ["Site", <SiteLink key="site" id={ticket.site} />],
            ["Asset", ticket.asset],
            ["Alarm", ticket.alarm && <Link href={path`/alarms/${ticket.alarm}`}>{ticket.alarm_name}</Link>],
            ["Since", minuteStamp(ticket.began, zone)],
            ["Outage", <Outage key="outage" ticket={ticket} zone={zone} />],
            ["Time to respond", taken(ticket.time_to_respond, ticket.opened)],
            ["Time to restore", taken(ticket.time_to_restore, ticket.outage?.from ?? ticket.began)],
            ["Root cause", ticket.root_cause],
            ["Fault found", ticket.fault_found === null ? "" : ticket.fault_found ? "Yes" : "No"],
          ]}
        />
      </Panel>
      <Panel title="Notes" note={`times are in ${zone}`}>
        <Steps steps={stepsOf(ticket)} zone={zone} />
        {operator && (
          <Form stacked action="Add the note" onSubmit={(field) => changeTicket(ticket, { note: field("note") })}>
            <NoteField label="New note" required />
          </Form>
        )}
      </Panel>
    </div>
  );
}

function TicketActions({ ticket }: { ticket: Ticket }) {
  const move = (label: string, state: TicketState, primary = false) => (
    <ActionButton label={label} primary={primary} action={() => changeTicket(ticket, { state })} />
  );
  if (ticket.closed) return <div class="tools">{move("Reopen", "in_progress")}</div>;
  const working = ticket.state === "in_progress";
  return (
    <div class="tools">
      {working ? move("Mark as waiting", "waiting") : move("Start work", "in_progress", true)}
      <DialogButton label="Edit…">
        {(close) => <TicketDialog ticket={ticket} site={ticket.site} onClose={close} />}
      </DialogButton>
      <DialogButton label="Close…" primary={working}>
        {(close) => <CloseDialog ticket={ticket} onClose={close} />}
      </DialogButton>
    </div>
  );
}

function Assignee({ ticket }: { ticket: Ticket }) {
  const options = useAssignees(ticket.assignee);
  const { error, run } = useAction();
  const assign = (assignee: string) => run(() => changeTicket(ticket, { assignee }));
  return (
    <>
      <Select label="Assignee" value={ticket.assignee} options={options} onChange={assign} />
      <Failure reason={error} />
    </>
  );
}

function Outage({ ticket, zone }: { ticket: Ticket; zone: string }) {
  const { outage } = ticket;
  if (!outage) {
    const hint = ticket.asset ? "None within an hour of that time." : "None found. Name the asset to look for one.";
    return <span class="muted">{ticket.closed || !ticket.site ? "None" : hint}</span>;
  }
  return (
    <>
      <StateLabel state={outage.state} prefix={`${outage.asset}:`} />
      <div class="note">
        {outageSpan(outage, zone)} ·{" "}
        <Link href={path`/indices?asset=${`${ticket.site}/${outage.asset}`}`}>See its indices</Link>
      </div>
      {ticket.later_outages?.map((later) => (
        <div key={later.from}>
          <StateLabel state={later.state} prefix="Then:" />
          <div class="note">{outageSpan(later, zone)}</div>
        </div>
      ))}
    </>
  );
}
