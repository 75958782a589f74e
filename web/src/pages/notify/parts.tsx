import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { get, send } from "../../api/client";
import { useResource, type Resource } from "../../api/resource";
import { useLiveValue } from "../../live/hooks";
import { DialogButton } from "../../ui/buttons";
import { Field, optionElements, plainOptions, Select, type Option } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import { kinds } from "./kinds";
import type { Channel, Named, Recipient } from "./types";
import "./notify.css";

type List = "channels" | "routes" | "digests";

export const weekdays: Option[] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"].map(
  (day) => [day.slice(0, 3).toLowerCase(), day],
);

export function useList<T>(list: List, everyMs?: number): Resource<T[]> {
  const load = async (signal: AbortSignal) =>
    (await get<Record<List, T[]>>(`/notifications/${list}`, {}, signal))[list];
  return useResource(list, load, { everyMs });
}

/** Adds an item, or changes the one with `id`. */
export function save(list: List, id: number | undefined, body: object): Promise<void> {
  return id ? send("PATCH", `/notifications/${list}/${id}`, body) : send("POST", `/notifications/${list}`, body);
}

export function Remove({ list, item, done }: { list: List; item: Named; done: () => void }) {
  const remove = () => send("DELETE", `/notifications/${list}/${item.id}`).then(done);
  return (
    <DialogButton label="Remove…">
      {(close) => (
        <FormDialog title={`Remove ${item.name}?`} action="Remove" onSubmit={remove} onClose={close}>
          <p>Nothing more is sent by it. What it has sent stays under Deliveries.</p>
        </FormDialog>
      )}
    </DialogButton>
  );
}

/** A channel, route or digest in its list. */
export function Item(props: {
  name: string;
  about: ComponentChildren;
  tools: ComponentChildren;
  children: ComponentChildren;
}) {
  return (
    <li class="notify-item">
      <div>
        <strong>{props.name}</strong>
        <div class="note">{props.about}</div>
      </div>
      <div>{props.children}</div>
      <div class="buttons">{props.tools}</div>
    </li>
  );
}

export function NameField({ initial, example }: { initial?: string; example: string }) {
  return (
    <Field label="Name">
      <input name="name" defaultValue={initial} placeholder={example} maxLength={100} autocomplete="off" required />
    </Field>
  );
}

export function ZoneField({ initial }: { initial: string }) {
  const [zone, setZone] = useState(initial);
  const zones = [...new Set([initial, "UTC", ...Intl.supportedValuesOf("timeZone")])];
  return (
    <Field label="Time zone">
      <select name="zone" value={zone} onChange={(event) => setZone(event.currentTarget.value)}>
        {optionElements(plainOptions(zones))}
      </select>
    </Field>
  );
}

interface ChecksProps<T extends string> {
  label: string;
  options: readonly Option[];
  value: T[];
  onChange: (value: T[]) => void;
}

export function Checks<T extends string>({ label, options, value, onChange }: ChecksProps<T>) {
  const keys = options.map(([key]) => key as T);
  const toggle = (changed: T) => onChange(keys.filter((key) => value.includes(key) !== (key === changed)));
  return (
    <fieldset class="notify-checks">
      <legend>{label}</legend>
      {options.map(([key, text]) => (
        <label key={key}>
          <input type="checkbox" checked={value.includes(key as T)} onChange={() => toggle(key as T)} /> {text}
        </label>
      ))}
    </fieldset>
  );
}

/** Offers the fleet's tags, and any in `initial` that no site has now. */
export function TagChecks({
  initial,
  ...checks
}: { initial: string[] } & Omit<ChecksProps<string>, "label" | "options">) {
  const { tags } = useLiveValue((live) => live.catalogue());
  const all = [...new Set([...tags, ...initial, ...checks.value])];
  if (all.length === 0) return null;
  return (
    <Checks label="Sites with any of these tags (tick none for all sites)" options={plainOptions(all)} {...checks} />
  );
}

export const sitesText = (tags: string[]) => (tags.length > 0 ? `sites tagged ${tags.join(" or ")}` : "all sites");

export function recipientsText(list: Recipient[], channels: Channel[]): string {
  const name = (id: number) => channels.find((channel) => channel.id === id)?.name ?? `channel ${id}`;
  return list.map(({ channel, to }) => (to ? `${to} (${name(channel)})` : name(channel))).join(", ");
}

export const newRecipient = (channels: Channel[]): Recipient => ({ channel: channels[0]?.id ?? 0, to: "" });

export function Recipients(props: { channels: Channel[]; value: Recipient[]; onChange: (value: Recipient[]) => void }) {
  const { channels, value, onChange } = props;
  const options = channels.map(({ id, name }): Option => [String(id), name]);
  const set = (at: number, to: Recipient) => onChange(value.map((old, i) => (i === at ? to : old)));
  return (
    <>
      {value.map(({ channel, to }, i) => {
        const asked = kinds[channels.find(({ id }) => id === channel)?.kind ?? "webhook"].recipient;
        return (
          <div class="notify-recipient" key={i}>
            <Select
              label="Channel"
              value={String(channel)}
              options={options}
              onChange={(id) => set(i, { channel: Number(id), to: "" })}
            />
            {asked && (
              <input
                aria-label={asked.label}
                placeholder={asked.label}
                autocapitalize="none"
                value={to}
                onInput={(event) => set(i, { channel, to: event.currentTarget.value })}
                required
              />
            )}
            {value.length > 1 && (
              <button type="button" class="link" onClick={() => onChange(value.filter((_, other) => other !== i))}>
                Remove
              </button>
            )}
          </div>
        );
      })}
      <div>
        <button type="button" class="link" onClick={() => onChange([...value, newRecipient(channels)])}>
          Add a recipient
        </button>
      </div>
    </>
  );
}
