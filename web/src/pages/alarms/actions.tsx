import { useState } from "preact/hooks";
import { get, path, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import { useConnection } from "../../live/hooks";
import { plural } from "../../model/format";
import { instant, inZone, iso } from "../../model/time";
import { ActionButton, DialogButton } from "../../ui/buttons";
import { Field, optionElements, type Option } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import { navigate } from "../../ui/router";
import { useMay } from "../../ui/session";
import { usePageZone } from "../../ui/zone";
import { alarmStates, holdEnd, unacknowledged } from "./shared";
import type { Hold, HoldState, Occurrence, Story, Ticket } from "./types";

/** The unacknowledged alarms that some lines stand for. */
export function unacknowledgedIn(lines: Occurrence[]): number[] {
  return lines.flatMap((line) => line.group?.unacknowledged ?? (unacknowledged(line.state) ? [line.id] : []));
}

export function AcknowledgeMany({ ids, label }: { ids: number[]; label: string }) {
  if (!useMay("operator") || ids.length === 0) return null;
  return <DialogButton label={label}>{(close) => <AcknowledgeDialog ids={ids} onClose={close} />}</DialogButton>;
}

function AcknowledgeDialog({ ids, onClose }: { ids: number[]; onClose: () => void }) {
  // An alarm that comes while the dialog is open has not been seen.
  const [seen] = useState(ids);
  return (
    <FormDialog
      title={`Acknowledge ${plural(seen.length, "alarm")}`}
      action="Acknowledge"
      onClose={onClose}
      onSubmit={(field) => send("POST", "/alarms/ack", { ids: seen, why: field("why") })}
    >
      <Field label="Note (optional)">
        <input name="why" maxLength={500} />
      </Field>
    </FormDialog>
  );
}

const holdOptions: Option[] = [
  ["shelved", "Shelve: a nuisance, for a while"],
  ["suppressed", "Suppress: it does not apply here"],
  ["out_of_service", "Out of service: under repair"],
];
const holdActions: Record<HoldState, string> = {
  shelved: "Shelve",
  suppressed: "Suppress",
  out_of_service: "Take out of service",
};
const lengths: Option[] = [
  ["1h", "1 hour"],
  ["8h", "8 hours"],
  ["24h", "1 day"],
  ["168h", "7 days"],
  ["until", "Until a time…"],
];

/** Holds one alarm or, without one, every alarm of the site. */
export function HoldDialog({ site, alarm, onClose }: { site: string; alarm?: Occurrence; onClose: () => void }) {
  const name = useConnection().state.sites.get(site)?.name ?? site;
  const [subject] = useState(alarm);
  const [state, setState] = useState<HoldState>("shelved");
  const [length, setLength] = useState("8h");
  const [wholeSite, setWholeSite] = useState(!alarm);
  const zone = usePageZone();
  const holds = useResource(site, (signal) => get<Answer<"GET /alarms/holds">>("/alarms/holds", { site }, signal));
  const replaced = holds.data?.holds.find(
    (hold) =>
      hold.site === site && (wholeSite ? !hold.name : hold.name === subject?.name && hold.source === subject?.source),
  );
  const submit = async (field: (name: string) => string) => {
    const end = length === "until" ? { until: iso(instant(field("until"), zone)) } : { for: length };
    const what = wholeSite ? { site } : { alarm: subject?.id };
    const hold = await send<Hold>("POST", "/alarms/holds", {
      ...what,
      ...end,
      state,
      why: field("why"),
      replace: Boolean(field("replace")),
    });
    if (!hold.kept) return;
    holds.reload();
    throw new Error(`Nothing was changed: ${hold.by} has placed another hold meanwhile.`);
  };
  const chooseState = (next: HoldState) => {
    setState(next);
    setLength(next === "shelved" ? "8h" : "");
  };
  return (
    <FormDialog
      title={wholeSite ? `Quieten every alarm of ${name}` : `Quieten “${inZone(subject?.text ?? "", zone)}”`}
      action={holdActions[state]}
      onClose={onClose}
      onSubmit={submit}
    >
      <p class="note">
        The alarm is still recorded, but the cloud notifies nobody of it, even if it clears and comes again. Texts from
        the site’s own modem go on.
      </p>
      <Field label="How">
        <select value={state} onChange={(event) => chooseState(event.currentTarget.value as HoldState)}>
          {optionElements(holdOptions)}
        </select>
      </Field>
      <Field label="For how long">
        <select value={length} onChange={(event) => setLength(event.currentTarget.value)}>
          {optionElements(state === "shelved" ? lengths : [["", "Until released"], ...lengths])}
        </select>
      </Field>
      {length === "until" && (
        <Field label={`Until (${zone})`}>
          <input name="until" type="datetime-local" required />
        </Field>
      )}
      <Field label="Why">
        <input name="why" maxLength={500} required />
      </Field>
      {subject && site && (
        <label class="handling-check">
          <input type="checkbox" checked={wholeSite} onChange={(event) => setWholeSite(event.currentTarget.checked)} />
          Every alarm of {name}
        </label>
      )}
      {replaced && (
        <label class="handling-check">
          <input key={replaced.id} type="checkbox" name="replace" required />
          Replace the present hold: {alarmStates[replaced.state].label.toLowerCase()} by {replaced.by}{" "}
          {holdEnd(replaced, zone)} ({replaced.why})
        </label>
      )}
    </FormDialog>
  );
}

export function Release({ hold }: { hold: Hold }) {
  if (!useMay("operator")) return null;
  const label = hold.name ? "Release" : "Release the site";
  return <ActionButton label={label} action={() => send("DELETE", path`/alarms/holds/${hold.id}`)} />;
}

/** Goes to the alarm's ticket, opening one if it has none. */
async function goToTicket(alarm: number): Promise<void> {
  const { ticket } = await get<Story>(path`/alarms/${alarm}`);
  navigate(path`/tickets/${ticket ?? (await send<Ticket>("POST", "/tickets", { alarm })).id}`);
}

/** What an operator can do with one alarm. */
export function AlarmActions({ alarm, ticketLabel = "Ticket" }: { alarm: Occurrence; ticketLabel?: string }) {
  if (!useMay("operator")) return null;
  return (
    <>
      {unacknowledged(alarm.state) && (
        <ActionButton primary label="Acknowledge" action={() => send("POST", "/alarms/ack", { ids: [alarm.id] })} />
      )}
      {alarm.hold ? (
        <Release hold={alarm.hold} />
      ) : (
        <DialogButton label="Shelve…">
          {(close) => <HoldDialog site={alarm.site} alarm={alarm} onClose={close} />}
        </DialogButton>
      )}
      <ActionButton label={ticketLabel} action={() => goToTicket(alarm.id)} />
    </>
  );
}
