import { useState } from "preact/hooks";
import { browserZone } from "../../model/time";
import { DialogButton } from "../../ui/buttons";
import { Field, Select, type Option } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import { Empty } from "../../ui/panel";
import { useMay } from "../../ui/session";
import {
  Item,
  NameField,
  newRecipient,
  Recipients,
  recipientsText,
  Remove,
  save,
  sitesText,
  TagChecks,
  weekdays,
  ZoneField,
} from "./parts";
import type { Channel, Digest } from "./types";

const dayOptions: Option[] = [
  ["", "Every day"],
  ...weekdays.map(([key, day]): Option => [key, `Every ${day}`]),
  ["month", "The 3rd of each month"],
];

export function Digests({ digests, channels, reload }: { digests: Digest[]; channels: Channel[]; reload: () => void }) {
  const admin = useMay("admin");
  if (digests.length === 0) {
    return (
      <Empty title="No digest yet">
        A digest gives a day’s or a week’s availability, failures, energy and alarms. A monthly one mails the report on
        each site, as a workbook. An admin can add one once there is a channel.
      </Empty>
    );
  }
  const tools = (digest: Digest) => (
    <>
      <DialogButton label="Edit…">
        {(close) => <DigestForm digest={digest} channels={channels} done={reload} close={close} />}
      </DialogButton>
      <Remove list="digests" item={digest} done={reload} />
    </>
  );
  const about = ({ day, at, zone, tags, scope_of }: Digest) =>
    `${dayOptions.find(([key]) => key === day)?.[1]} at ${at}, ${zone}, for ${sitesText(tags)}${scope_of ? ` that ${scope_of} may see` : ""}`;
  return (
    <ul>
      {digests.map((digest) => (
        <Item key={digest.id} name={digest.name} about={about(digest)} tools={admin && tools(digest)}>
          {recipientsText(digest.to, channels)}
        </Item>
      ))}
    </ul>
  );
}

export function DigestForm(props: { digest?: Digest; channels: Channel[]; done: () => void; close: () => void }) {
  const { digest, channels } = props;
  const [tags, setTags] = useState(digest?.tags ?? []);
  const [to, setTo] = useState(digest?.to ?? [newRecipient(channels)]);
  const [day, setDay] = useState(digest?.day ?? "");
  const submit = async (field: (name: string) => string) => {
    const when = { day, at: field("at"), zone: field("zone") };
    const limits = {
      scope_of: field("scope_of").trim(),
      target: day === "month" ? Number(field("target")) : undefined,
    };
    await save("digests", digest?.id, { name: field("name").trim(), ...when, ...limits, tags, to });
    props.done();
  };
  return (
    <FormDialog
      title={digest ? `Edit ${digest.name}` : "Add a digest"}
      action="Save"
      onSubmit={submit}
      onClose={props.close}
    >
      <NameField initial={digest?.name} example="Morning report" />
      <div class="form">
        <Field label="When">
          <Select label="When" value={day} options={dayOptions} onChange={setDay} />
        </Field>
        <Field label="At">
          <input type="time" name="at" defaultValue={digest?.at ?? "07:00"} required />
        </Field>
        <ZoneField initial={digest?.zone ?? browserZone()} />
      </div>
      <div class="form">
        {day === "month" && (
          <Field label="Target availability, %">
            <input
              name="target"
              type="number"
              min={0}
              max={100}
              step="any"
              defaultValue={digest?.target ?? 95}
              required
            />
          </Field>
        )}
        <Field label="Only the sites that this user may see">
          <input name="scope_of" placeholder="Optional" defaultValue={digest?.scope_of} />
        </Field>
      </div>
      <TagChecks initial={digest?.tags ?? []} value={tags} onChange={setTags} />
      <fieldset class="notify-step">
        <legend>Recipients</legend>
        <Recipients channels={channels} value={to} onChange={setTo} />
      </fieldset>
    </FormDialog>
  );
}
