import { useState } from "preact/hooks";
import { get, path, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import type { AssetState } from "../../api/types";
import { useConnection } from "../../live/hooks";
import { stateLabels } from "../../model/states";
import { browserZone, instant, iso, minuteStamp } from "../../model/time";
import { Field, optionElements, plainOptions, type Option } from "../../ui/controls";
import { FormDialog, FormSelect } from "../../ui/form";
import { Failure } from "../../ui/panel";
import { navigate } from "../../ui/router";
import { useSiteOptions } from "../../ui/site-options";
import { priorityOptions } from "../../ui/status";
import type { Ticket, TicketOutage } from "./types";

export const changeTicket = (ticket: Ticket, change: object) => send("PATCH", path`/tickets/${ticket.id}`, change);

/** The users, with `current` even if that one has been deleted. */
export function useAssignees(current = ""): Option[] {
  const users = useResource("assignees", (signal) =>
    get<Answer<"GET /tickets/assignees">>("/tickets/assignees", {}, signal),
  );
  return [["", "Nobody"], ...plainOptions([...new Set([...(users.data?.assignees ?? []), current])].filter(Boolean))];
}

export function NoteField({ label, required }: { label: string; required?: boolean }) {
  return (
    <Field label={label}>
      <textarea name="note" rows={3} maxLength={4000} required={required} />
    </Field>
  );
}

/** Edits a ticket or, without one, opens one at `site` or a site to be chosen. */
export function TicketDialog(props: { ticket?: Ticket; site: string; onClose: () => void }) {
  const [ticket] = useState(props.ticket);
  const [site, setSite] = useState(props.site);
  const { state } = useConnection();
  const zone = browserZone();
  const sites = useSiteOptions("Choose a site");
  const assignees = useAssignees(ticket?.assignee);
  const assets = plainOptions(state.sites.get(site)?.assets.map((asset) => asset.name) ?? []);
  const [began] = useState(minuteStamp(ticket?.began ?? state.now(), zone).replace(" ", "T"));

  const submit = async (field: (name: string) => string) => {
    // Only what was changed is sent, which leaves alone what somebody else has changed meanwhile.
    const keys = (["title", "priority", "asset", "assignee"] as const).filter((key) => field(key) !== ticket?.[key]);
    const body = Object.fromEntries(keys.map((key) => [key, field(key)]));
    if (field("began") !== began) body.began = iso(instant(field("began"), zone));
    if (ticket) return changeTicket(ticket, body);
    const { id } = await send<Ticket>("POST", "/tickets", { ...body, site, note: field("note") });
    navigate(path`/tickets/${id}`);
  };
  return (
    <FormDialog
      title={ticket ? `Edit ticket ${ticket.id}` : "New ticket"}
      action={ticket ? "Save" : "Open the ticket"}
      onClose={props.onClose}
      onSubmit={submit}
    >
      <Field label="What is wrong">
        <input name="title" defaultValue={ticket?.title} maxLength={2000} required />
      </Field>
      {!ticket && (
        <Field label="Where">
          <select value={site} required onChange={(event) => setSite(event.currentTarget.value)}>
            {optionElements(sites)}
          </select>
        </Field>
      )}
      <FormSelect key={site} label="Asset" name="asset" options={[["", "None"], ...assets]} initial={ticket?.asset} />
      <Field label={`Since (${zone})`}>
        <input name="began" type="datetime-local" defaultValue={began} required />
      </Field>
      <div class="handling-pair">
        <FormSelect label="Priority" name="priority" options={priorityOptions} initial={ticket?.priority ?? "medium"} />
        <FormSelect label="Assigned to" name="assignee" options={assignees} initial={ticket?.assignee} />
      </div>
      {!ticket && <NoteField label="Note (optional)" />}
    </FormDialog>
  );
}

export const outageSpan = ({ from, to }: TicketOutage, zone: string) =>
  `${minuteStamp(from, zone)} ${to ? `to ${minuteStamp(to, zone)}` : "onwards"}`;

const outageStates: AssetState[] = ["forced_outage", "maintenance_outage", "planned_outage"];

const findings = new Map([
  ["yes", true],
  ["no", false],
]);

export function CloseDialog({ ticket, onClose }: { ticket: Ticket; onClose: () => void }) {
  const causes = useResource("causes", (signal) => get<Answer<"GET /causes">>("/causes", {}, signal));
  const { outage, later_outages: later = [] } = ticket;
  const zone = browserZone();
  const kinds = outageStates.map((state): Option => [state, stateLabels[state]]);
  const submit = (field: (name: string) => string) =>
    changeTicket(ticket, {
      state: "closed",
      root_cause: field("cause"),
      fault_found: findings.get(field("found")),
      reclassify: outage && field("kind") !== outage.state ? field("kind") : "",
      replace_cause: Boolean(field("replace")),
      leave_out: later.map(({ from }) => from).filter((from) => !field(from)),
      note: field("note"),
    });
  return (
    <FormDialog title={`Close ticket ${ticket.id}`} action="Close the ticket" onClose={onClose} onSubmit={submit}>
      <p class="note">
        {outage
          ? `The root cause goes onto the outage of ${outage.asset} from ${outageSpan(outage, zone)} (${zone}).`
          : "This ticket has no outage, so the indices will not change."}
      </p>
      {later.map((again) => (
        <label key={again.from} class="handling-check">
          <input type="checkbox" name={again.from} defaultChecked />
          Also onto the outage from {outageSpan(again, zone)}
        </label>
      ))}
      {outage && !(later.at(-1) ?? outage).to && (
        <p class="panel handling-notice">
          {outage.asset} is still down. The ticket will count as restored only when it is back.
        </p>
      )}
      {ticket.warning && (
        <Field label="Was a fault found? The answer goes into the warnings’ track record.">
          <select name="found" required>
            <option value="">Choose</option>
            <option value="yes">Yes, the warning was right</option>
            <option value="no">No, nothing was wrong</option>
            <option value="unknown">Nobody looked</option>
          </select>
        </Field>
      )}
      <Field label="Root cause (choose or type one)">
        <input
          name="cause"
          defaultValue={outage?.cause}
          list="root-causes"
          maxLength={100}
          autocomplete="off"
          required={Boolean(outage)}
        />
      </Field>
      <datalist id="root-causes">{optionElements(plainOptions(causes.data?.causes ?? []))}</datalist>
      {outage?.cause && (
        <label class="handling-check">
          <input type="checkbox" name="replace" />
          Replace the outage’s present root cause, {outage.cause}
        </label>
      )}
      <Failure reason={causes.error} retry={causes.reload} />
      {outage && (
        <FormSelect key={outage.state} label="Count the outage as" name="kind" options={kinds} initial={outage.state} />
      )}
      <NoteField label="What was done (optional)" />
    </FormDialog>
  );
}
