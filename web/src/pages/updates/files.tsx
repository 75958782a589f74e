import { useState } from "preact/hooks";
import { get, path, send, upload } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import { count, plural } from "../../model/format";
import { browserZone, minuteStamp } from "../../model/time";
import { RowButton } from "../../ui/buttons";
import { Field } from "../../ui/controls";
import { Copyable, FormDialog, useAction } from "../../ui/form";
import { Empty, Failure, Loaded, Panel } from "../../ui/panel";
import { OfferDialog, OfferResult } from "./offer";
import { canCancel, hasFailed, isOpen, megabytes, type Offer, type Offered, type Update } from "./types";

type Verb = "Offer" | "Cancel offers" | "Delete";

const nameOf = ({ version, platform }: Update) => `${version} for ${platform}`;

export function Files({ offers, onChange }: { offers: Offer[]; onChange: () => void }) {
  const files = useResource("updates", (signal) => get<Answer<"GET /updates">>("/updates", {}, signal));
  const [asked, setAsked] = useState<{ verb: Verb; file: Update }>();
  const [result, setResult] = useState<Offered>();
  const done = (answer?: Offered) => {
    setResult(answer);
    files.reload();
    onChange();
  };
  const close = () => setAsked(undefined);
  return (
    <Panel title="Update files">
      <Upload onDone={done} />
      {result && <OfferResult {...result} />}
      <Loaded resource={files}>
        {({ updates }) =>
          updates.length === 0 ? (
            <HowToStart />
          ) : (
            <ul class="admin-rows">
              {updates.map((file) => (
                <FileRow
                  key={file.id}
                  file={file}
                  offers={offers.filter(({ update }) => update === file.id)}
                  onAsk={(verb) => setAsked({ verb, file })}
                />
              ))}
            </ul>
          )
        }
      </Loaded>
      {asked?.verb === "Offer" && (
        <OfferDialog name={nameOf(asked.file)} file={asked.file} onDone={done} onClose={close} />
      )}
      {asked?.verb === "Cancel offers" && (
        <FormDialog
          title={`Cancel every offer of ${nameOf(asked.file)}?`}
          action="Cancel offers"
          onSubmit={() => send("POST", path`/updates/${asked.file.id}/cancel`, {}).then(() => done())}
          onClose={close}
        >
          <p>Sites that are waiting or downloading stop, and keep what they have fetched in case you offer it again.</p>
        </FormDialog>
      )}
      {asked?.verb === "Delete" && (
        <FormDialog
          title={`Delete ${nameOf(asked.file)}?`}
          action="Delete file"
          onSubmit={() => send("DELETE", path`/updates/${asked.file.id}`).then(() => done())}
          onClose={close}
        >
          <p>Its offers are cancelled. Sites that have installed it go on running it.</p>
        </FormDialog>
      )}
    </Panel>
  );
}

function Upload({ onDone }: { onDone: () => void }) {
  const { busy, error, run } = useAction();
  const choose = (input: HTMLInputElement) => {
    const file = input.files?.[0];
    if (!file) return;
    run(() =>
      upload("/updates", file)
        .then(() => onDone())
        .finally(() => (input.value = "")),
    );
  };
  return (
    <div class="update-upload">
      <Field label={busy ? "Uploading…" : "Upload a signed update file"}>
        <input type="file" disabled={busy} onChange={(event) => choose(event.currentTarget)} />
      </Field>
      <Failure reason={error} />
    </div>
  );
}

function HowToStart() {
  return (
    <>
      <Empty title="No update files">
        Make a key and sign a gateway binary on a machine other than this server. A site takes only what is signed with
        a key in its own site file.
      </Empty>
      <Copyable
        text={
          "forewarn-cloud update keygen release.key\nforewarn-cloud update sign BINARY --key release.key --release 1.4.0"
        }
      />
    </>
  );
}

function FileRow({ file, offers, onAsk }: { file: Update; offers: Offer[]; onAsk: (verb: Verb) => void }) {
  const tally = Object.entries({
    installed: offers.filter(({ status }) => status === "installed").length,
    "under way": offers.filter(isOpen).length,
    failed: offers.filter(hasFailed).length,
  }).filter(([, n]) => n > 0);
  const verbs: Verb[] = offers.some(canCancel) ? ["Offer", "Cancel offers", "Delete"] : ["Offer", "Delete"];
  return (
    <li>
      <span class="text">
        <strong>{file.version}</strong> for {file.platform}
        {file.downgrade_from && `, a downgrade from ${file.downgrade_from}`}
      </span>
      <span>
        {verbs.map((verb) => (
          <RowButton key={verb} verb={verb} name={nameOf(file)} onClick={() => onAsk(verb)} />
        ))}
      </span>
      {tally.length > 0 && (
        <span class="update-line">
          {plural(offers.length, "site")}: {tally.map(([what, n]) => `${count(n)} ${what}`).join(", ")}
        </span>
      )}
      <span class="note text update-line">
        {megabytes(file.packed)} · key <span title={file.key}>{file.key.slice(0, 16)}…</span> · {file.author},{" "}
        {minuteStamp(file.created, browserZone())}
      </span>
    </li>
  );
}
