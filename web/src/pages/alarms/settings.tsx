import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { get, send } from "../../api/client";
import { ActionButton } from "../../ui/buttons";
import { Field, type Option } from "../../ui/controls";
import { FormDialog, FormSelect } from "../../ui/form";
import { useMayOnAll } from "../../ui/session";

interface SettingsProps<T> {
  title: string;
  route: string;
  /** Makes the body to send from the form. */
  read: (field: (name: string) => string) => T;
  children: (now: T) => ComponentChildren;
}

function Settings<T extends object>({ title, route, read, children }: SettingsProps<T>) {
  const [now, setNow] = useState<T>();
  if (!useMayOnAll("admin")) return null;
  return (
    <>
      <ActionButton label="Settings" action={() => get<T>(route).then(setNow)} />
      {now && (
        <FormDialog
          title={title}
          action="Save"
          onClose={() => setNow(undefined)}
          onSubmit={(field) => send("PATCH", route, read(field))}
        >
          {children(now)}
        </FormDialog>
      )}
    </>
  );
}

export function AlarmSettings() {
  return (
    <Settings
      title="The cloud’s own alarms"
      route="/alarms/settings"
      read={(field) => ({ silent_minutes: Number(field("minutes")) })}
    >
      {(now) => (
        <>
          <Field label="Minutes of silence before a site is in alarm">
            <input name="minutes" type="number" min={5} max={43_200} defaultValue={now.silent_minutes} required />
          </Field>
          <p class="note">A gateway that says it reports less often than this is given longer.</p>
        </>
      )}
    </Settings>
  );
}

const openers: Option[] = [
  ["", "None"],
  ["high", "High priority"],
  ["medium", "High and medium priority"],
  ["low", "Every alarm"],
];

export function TicketSettings() {
  const read = (field: (name: string) => string) => ({
    priority: field("priority"),
    tags: field("tags")
      .split(",")
      .map((tag) => tag.trim())
      .filter(Boolean),
  });
  return (
    <Settings title="Tickets opened by alarms" route="/tickets/settings" read={read}>
      {(now) => (
        <>
          <FormSelect label="Alarms that open a ticket" name="priority" options={openers} initial={now.priority} />
          <Field label="Only at sites with these tags (commas between; empty for all)">
            <input name="tags" defaultValue={now.tags.join(", ")} />
          </Field>
          <p class="note">An alarm has one open ticket at a time. Shelved alarms open none.</p>
        </>
      )}
    </Settings>
  );
}
