import { useState } from "preact/hooks";
import { browserZone } from "../../model/time";
import { DialogButton } from "../../ui/buttons";
import { Field, type Option } from "../../ui/controls";
import { FormDialog, FormSelect } from "../../ui/form";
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

const dayOptions: Option[] = [["", "Every day"], ...weekdays.map(([key, day]): Option => [key, `Every ${day}`])];

export function Digests({ digests, channels, reload }: { digests: Digest[]; channels: Channel[]; reload: () => void }) {
  const admin = useMay("admin");
  if (digests.length === 0) {
    return (
      <Empty title="No digest yet">
        A digest gives a day’s or a week’s availability, failures, energy and alarms. An admin can add one once there is
        a channel.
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
  const about = ({ day, at, zone, tags }: Digest) =>
    `${dayOptions.find(([key]) => key === day)?.[1]} at ${at}, ${zone}, for ${sitesText(tags)}`;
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
  const submit = async (field: (name: string) => string) => {
    const when = { day: field("day"), at: field("at"), zone: field("zone") };
    await save("digests", digest?.id, { name: field("name").trim(), ...when, tags, to });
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
        <FormSelect label="When" name="day" options={dayOptions} initial={digest?.day} />
        <Field label="At">
          <input type="time" name="at" defaultValue={digest?.at ?? "07:00"} required />
        </Field>
        <ZoneField initial={digest?.zone ?? browserZone()} />
      </div>
      <TagChecks initial={digest?.tags ?? []} value={tags} onChange={setTags} />
      <fieldset class="notify-step">
        <legend>Recipients</legend>
        <Recipients channels={channels} value={to} onChange={setTo} />
      </fieldset>
    </FormDialog>
  );
}
