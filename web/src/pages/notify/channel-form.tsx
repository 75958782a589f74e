import { useState } from "preact/hooks";
import { Field, optionElements, type Option } from "../../ui/controls";
import { Copyable, FormDialog, FormSelect } from "../../ui/form";
import { useSiteOptions } from "../../ui/site-options";
import { kinds, type Setting } from "./kinds";
import { NameField, save } from "./parts";
import type { Channel, ChannelKind, SecretKey } from "./types";

const kindOptions = Object.entries(kinds).map(([key, { label }]): Option => [key, label]);
const isSecret = (key: string): key is SecretKey => key === "url" || key === "secret" || key === "header";

const newSigningKey = () => `whsec_${btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(24))))}`;

export function ChannelForm({ channel, done, close }: { channel?: Channel; done: () => void; close: () => void }) {
  const [kind, setKind] = useState(channel?.kind ?? "email");
  const { help, settings } = kinds[kind];
  const submit = async (field: (name: string) => string | null) => {
    const body: Record<string, unknown> = { kind, name: field("name")?.trim() };
    for (const { key } of settings) {
      const value = (key === "secret" && kind === "email" ? field(key) : field(key)?.trim()) ?? "";
      if (field(`forget-${key}`)) body[key] = "";
      else if (value || !isSecret(key)) body[key] = key === "port" ? Number(value) : value;
    }
    await save("channels", channel?.id, body);
    done();
  };
  const fields = (rare: boolean) =>
    settings
      .filter((setting) => Boolean(setting.rare) === rare)
      .map((setting) =>
        kind === "webhook" && setting.key === "secret" ? (
          <SigningKey key="signing" stored={Boolean(channel)} />
        ) : (
          <SettingField key={kind + setting.key} setting={setting} channel={channel} />
        ),
      );
  return (
    <FormDialog
      title={channel ? `Edit ${channel.name}` : "Add a channel"}
      action="Save"
      onSubmit={submit}
      onClose={close}
    >
      {!channel && (
        <Field label="Kind">
          <select value={kind} onChange={(event) => setKind(event.currentTarget.value as ChannelKind)}>
            {optionElements(kindOptions)}
          </select>
        </Field>
      )}
      <p class="note">{help}</p>
      <NameField initial={channel?.name} example={kinds[kind].label} />
      {fields(false)}
      {kind !== "modem" && (
        <details>
          <summary>More settings</summary>
          <div class="stacked notify-more">{fields(true)}</div>
        </details>
      )}
    </FormDialog>
  );
}

/** The key is made here, because the cloud never gives one back. */
function SigningKey({ stored }: { stored: boolean }) {
  const [key, setKey] = useState(() => (stored ? "" : newSigningKey()));
  if (!key) {
    return (
      <div>
        <button type="button" onClick={() => setKey(newSigningKey())}>
          Make a new signing key
        </button>
      </div>
    );
  }
  return (
    <div class="notify-key">
      <p class="note">
        Give this signing key to the receiver. <strong>It is shown only this once.</strong>
      </p>
      <input type="hidden" name="secret" value={key} />
      <Copyable text={key} />
    </div>
  );
}

function SiteField({ initial }: { initial: string }) {
  return <FormSelect label="Site" name="site" options={useSiteOptions("Choose a site")} initial={initial} />;
}

function SettingField({ setting, channel }: { setting: Setting; channel?: Channel }) {
  const { key, label, example, optional, lines, options } = setting;
  const stored = isSecret(key) && channel?.secrets_set.includes(key);
  const initial = isSecret(key) ? "" : String(channel?.[key] ?? "");
  if (key === "site") return <SiteField initial={initial} />;
  if (options) return <FormSelect label={label} name={key} options={options} initial={initial || options[0]?.[0]} />;
  const common = {
    name: key,
    defaultValue: initial,
    placeholder: stored ? "Stored. Leave empty to keep it." : example,
    required: !optional && !stored,
    autocomplete: key === "secret" ? "new-password" : "off",
    spellcheck: false,
  };
  return (
    <>
      <Field label={label}>
        {lines ? (
          <textarea rows={3} {...common} />
        ) : key === "secret" ? (
          <input type="password" {...common} />
        ) : key === "port" ? (
          <input type="number" min={1} max={65_535} {...common} />
        ) : (
          <input autocapitalize="none" {...common} />
        )}
      </Field>
      {stored && optional && (
        <label class="note">
          <input type="checkbox" name={`forget-${key}`} /> Forget the stored {label.toLowerCase()}
        </label>
      )}
    </>
  );
}
