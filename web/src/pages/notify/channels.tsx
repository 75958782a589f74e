import { useState } from "preact/hooks";
import { send } from "../../api/client";
import { count } from "../../model/format";
import { DialogButton } from "../../ui/buttons";
import { Field } from "../../ui/controls";
import { Form } from "../../ui/form";
import { Empty } from "../../ui/panel";
import { Link } from "../../ui/router";
import { useMay } from "../../ui/session";
import { SiteLink } from "../../ui/site";
import { ChannelForm } from "./channel-form";
import { Outcome } from "./deliveries";
import { kinds } from "./kinds";
import { Item, Remove } from "./parts";
import type { Channel, Delivery } from "./types";

export function Channels({ channels, reload }: { channels: Channel[]; reload: () => void }) {
  if (channels.length === 0) {
    return (
      <Empty title="No channel yet">
        A channel is a way to reach people: a mail server, a chat room, an SMS provider or a gateway’s modem. An admin
        adds one, tests it, and then adds a route.
      </Empty>
    );
  }
  return (
    <ul>
      {channels.map((channel) => (
        <ChannelItem key={channel.id} channel={channel} reload={reload} />
      ))}
    </ul>
  );
}

function ChannelItem({ channel, reload }: { channel: Channel; reload: () => void }) {
  const [result, setResult] = useState<Delivery>();
  const [open, setOpen] = useState(false);
  const [testing, setTesting] = useState(false);
  const { label, recipient } = kinds[channel.kind];
  const test = async (field: (name: string) => string | null) => {
    setTesting(true);
    setResult(undefined);
    const route = `/notifications/channels/${channel.id}/test`;
    setResult(await send<Delivery>("POST", route, { to: field("to") ?? "" }).finally(() => setTesting(false)));
    reload();
  };
  const tools = useMay("admin") && (
    <>
      <button type="button" aria-expanded={open} onClick={() => setOpen(!open)}>
        Test…
      </button>
      <DialogButton label="Edit…">
        {(close) => <ChannelForm channel={channel} done={reload} close={close} />}
      </DialogButton>
      <Remove list="channels" item={channel} done={reload} />
    </>
  );
  const where = channel.site ? <SiteLink id={channel.site} /> : channel.destination;
  return (
    <Item name={channel.name} about={[label, where && " · ", where]} tools={tools}>
      {channel.last ? (
        !(open && channel.last.id === result?.id) && <Outcome delivery={channel.last} />
      ) : (
        <span class="note">Nothing has been sent through it yet.</span>
      )}
      {!!channel.waiting && (
        <Link href={`/notifications?channel=${channel.id}&status=waiting`}>{count(channel.waiting)} in the queue</Link>
      )}
      {open && (
        <div class="notify-test">
          <Form action="Send a test" onSubmit={test}>
            {recipient && (
              <Field label={recipient.label}>
                <input
                  name="to"
                  placeholder={recipient.example}
                  defaultValue={result?.to}
                  autocapitalize="none"
                  required
                />
              </Field>
            )}
          </Form>
          <div role="status">
            {testing && <span class="note">Sending. This can take 30 seconds.</span>}
            {result && <Outcome delivery={result} />}
          </div>
        </div>
      )}
    </Item>
  );
}
