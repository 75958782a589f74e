import { useState } from "preact/hooks";
import { get, path, send } from "../../api/client";
import { useResource } from "../../api/resource";
import { count } from "../../model/format";
import { ActionButton, DialogButton } from "../../ui/buttons";
import { Field } from "../../ui/controls";
import { useDraft } from "../../ui/drafts";
import { FormDialog } from "../../ui/form";
import { Heading, Loaded, Panel } from "../../ui/panel";
import { Link, setQuery } from "../../ui/router";
import { Status } from "../../ui/status";
import { FollowerList, Followers } from "./sites";
import { filled, variablesOf, type Template, type TemplateView } from "./types";

export function StageLabel({ template: { stage, version } }: { template: Template }) {
  if (stage === "released") return <span class="note">Version {version}</span>;
  return stage === "on_trial" ? (
    <Status shape="clock" tone="low">
      Version {version} is on trial at a few sites
    </Status>
  ) : (
    <Status shape="triangle" tone="high">
      Version {version} is stopped
    </Status>
  );
}

export function TemplatePage({ id }: { id: string }) {
  const route = path`/templates/${id}`;
  const [busy, setBusy] = useState(false);
  const load = async (signal: AbortSignal) => {
    const view = await get<TemplateView>(route, {}, signal);
    setBusy(view.stage === "on_trial" || view.sites.some(({ state }) => state === "waiting"));
    return view;
  };
  const view = useResource(route, load, { when: busy, everyMs: busy ? 2000 : 15_000 });
  return (
    <Loaded resource={view}>
      {(template) => (
        <div class="template">
          <Heading
            title={template.name}
            note={<StageLabel template={template} />}
            tools={<Tools template={template} route={route} onChange={view.reload} />}
          />
          {template.reason && (
            <p class="failure" role="alert">
              <span>{template.reason}. No other site is sent it. Mend the template, and send it again.</span>
            </p>
          )}
          <Editor template={template} route={route} onChange={view.reload} />
          <Followers template={template} onChange={view.reload} />
        </div>
      )}
    </Loaded>
  );
}

interface Props {
  template: TemplateView;
  route: string;
  onChange: () => void;
}

function Tools({ template, route, onChange }: Props) {
  const remove = () => send("DELETE", route).then(() => setQuery({ id: "" }));
  return (
    <>
      <Link href="/admin/templates">All templates</Link>
      {template.stage !== "released" && (
        <ActionButton label="Send to every site now" action={() => send("POST", `${route}/release`).then(onChange)} />
      )}
      <DialogButton label="Delete">
        {(close) => (
          <FormDialog title={`Delete ${template.name}?`} action="Delete template" onSubmit={remove} onClose={close}>
            <p>Its sites keep the set-ups that they have. Those that have not been enrolled yet get none.</p>
          </FormDialog>
        )}
      </DialogButton>
    </>
  );
}

interface Draft {
  base: number;
  text: string;
  defaults: Record<string, string>;
}

function Editor({ template, route, onChange }: Props) {
  const [kept, keep] = useDraft<Draft>(route, { mayHoldSecret: true });
  const [preview, setPreview] = useState<{ of: Draft; view: TemplateView }>();
  const draft = kept ?? { base: template.version, text: template.spec.text, defaults: template.spec.defaults };
  const variables = variablesOf(draft.text);
  const spec = {
    text: draft.text,
    files: template.spec.files,
    defaults: filled(variables, (name) => draft.defaults[name]),
  };
  const check = async () => setPreview({ of: draft, view: await send<TemplateView>("POST", `${route}/preview`, spec) });
  const save = async () => {
    await send("PUT", route, { base: draft.base, spec });
    keep(undefined);
    onChange();
  };
  const sites = preview && preview.of === kept ? preview.view.sites : undefined;
  const changing = sites?.filter(({ diff }) => diff.length > 0) ?? [];
  const failing = sites?.filter(({ problem }) => problem) ?? [];
  const keeping =
    sites?.filter(
      ({ state, problem, diff, own, values }) =>
        state !== "not_enrolled" &&
        !problem &&
        diff.length === 0 &&
        (own.length > 0 || Object.keys(values).some((name) => spec.defaults[name] !== template.spec.defaults[name])),
    ) ?? [];
  const later = sites?.filter(({ state, problem }) => state === "not_enrolled" && !problem) ?? [];
  return (
    <Panel title="Site file" note="{{name}} stands for a value that each site may have for itself">
      <Field label="Text">
        <textarea
          rows={14}
          wrap="off"
          spellcheck={false}
          value={draft.text}
          onInput={(event) => keep({ ...draft, text: event.currentTarget.value })}
        />
      </Field>
      <div class="form">
        {variables.map((name) => (
          <Field key={name} label={`Default of ${name}`}>
            <input
              value={draft.defaults[name] ?? ""}
              placeholder="None: each site gives one"
              onInput={(event) =>
                keep({ ...draft, defaults: { ...draft.defaults, [name]: event.currentTarget.value } })
              }
            />
          </Field>
        ))}
      </div>
      {sites && (
        <>
          <p role="status">
            Sites that change: {count(changing.length)} of {count(sites.length)}.{" "}
            {later.length > 0 && `Sites that get it once enrolled: ${count(later.length)}. `}
            {keeping.length > 0 && `Sites that stay as they are, by their own values: ${count(keeping.length)}. `}
            {failing.length > 0 && <strong>Sites that cannot take it: {count(failing.length)}. </strong>}
            Up to three try it first, and the rest are sent it only if those take it.
          </p>
          <FollowerList sites={[...failing, ...keeping, ...changing.sort((a, b) => b.own.length - a.own.length)]} />
        </>
      )}
      {kept && (
        <div class="buttons">
          {sites ? (
            <ActionButton key="send" label="Send the change" primary action={save} />
          ) : (
            <ActionButton key="preview" label="Preview" primary action={check} />
          )}
          <button type="button" onClick={() => keep(undefined)}>
            Discard
          </button>
        </div>
      )}
    </Panel>
  );
}
