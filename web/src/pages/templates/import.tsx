import { useState } from "preact/hooks";
import { send } from "../../api/client";
import { base64Of } from "../../api/files";
import { useResource } from "../../api/resource";
import { count } from "../../model/format";
import { ActionButton, DialogButton } from "../../ui/buttons";
import { Field, Select } from "../../ui/controls";
import { useDraft } from "../../ui/drafts";
import { FormDialog, useAction } from "../../ui/form";
import { Failure, Loaded, Panel } from "../../ui/panel";
import { mostRows } from "../../ui/site";
import { Status } from "../../ui/status";
import { useTemplates, type Enrolments, type ImportPlan } from "./types";
import "./templates.css";

export function ImportSites() {
  const templates = useTemplates().data ?? [];
  const [template, setTemplate] = useState("");
  const [file, setFile] = useState<{ name: string; content: string; chosen: number }>();
  // The commands are shown only once, so they outlast a visit to another page.
  const [made = [], setMade] = useDraft<Enrolments[]>("enrolments", { mayHoldSecret: true });
  const [said, setSaid] = useState("");
  const reading = useAction();
  const choose = (input: HTMLInputElement) =>
    reading.run(async () => {
      const chosen = input.files?.[0];
      setSaid("");
      if (chosen) setFile({ name: chosen.name, content: await base64Of(chosen), chosen: Date.now() });
      input.value = ""; // so that the same file can be chosen again, once mended
    });
  const body = { file: file?.content, template: Number(template) };
  const show = (text: string, enrolments: Enrolments) => {
    setSaid(text);
    if (enrolments.commands.length > 0) setMade([enrolments, ...made]);
  };
  const run = async () => {
    const done = await send<ImportPlan & Enrolments>("POST", "/site-imports", body);
    setFile(undefined);
    show(`Added ${tally(done, "add")}, updated ${tally(done, "update")}, unchanged ${tally(done, "unchanged")}.`, done);
  };
  const reissue = async (field: (name: string) => string) => {
    const again = await send<Enrolments>("POST", "/enrolments", { tag: field("tag").trim() });
    show(`New commands: ${count(again.commands.length)}.`, again);
  };
  const tools = (
    <DialogButton label="New enrolment commands">
      {(close) => (
        <FormDialog title="New enrolment commands" action="Replace passwords" onSubmit={reissue} onClose={close}>
          <p>Each site that has never connected gets a new password. The commands that it had stop working.</p>
          <Field label="Only sites with this tag (optional)">
            <input name="tag" />
          </Field>
        </FormDialog>
      )}
    </DialogButton>
  );
  const options = [
    ["", "None, or the one that it has"] as const,
    ...templates.map(({ id, name }) => [String(id), name] as const),
  ];
  return (
    <div class="template">
      <Panel title="Import sites" note="from CSV or xlsx, with a row for each" tools={tools}>
        <p>
          Only <strong>id</strong> is needed. The other columns are name, tags, latitude, longitude, time zone,
          phonebook, template and the template's variables. Any further column, such as rating or village, becomes a
          detail of the site. A site that exists is updated.
        </p>
        <div class="form">
          <div class="field">
            <span>Template</span>
            <Select label="Template" value={template} options={options} onChange={setTemplate} />
          </div>
          <Field label="Spreadsheet">
            <input type="file" onChange={(event) => choose(event.currentTarget)} />
          </Field>
        </div>
        <Failure reason={reading.error} />
        {file && <Preview key={`${file.chosen} ${template}`} name={file.name} body={body} onImport={run} />}
        <p role="status">{said}</p>
      </Panel>
      {made.map((each, i) => (
        <Commands
          key={made.length - i}
          made={each}
          onDone={() => setMade(made.length > 1 ? made.filter((other) => other !== each) : undefined)}
        />
      ))}
    </div>
  );
}

const tally = (plan: ImportPlan, action: string) => count(plan.rows.filter((row) => row.action === action).length);

const actions = { add: "New", update: "Updated", unchanged: "No change", refused: "Refused" };

function Preview({ name, body, onImport }: { name: string; body: object; onImport: () => Promise<void> }) {
  const preview = useResource(name, () => send<ImportPlan>("POST", "/site-imports/preview", body));
  return (
    <Loaded resource={preview}>
      {(plan) => {
        const refused = plan.rows.filter(({ problem }) => problem);
        const shown = refused.length > 0 ? refused : plan.rows;
        return (
          <div class="template">
            <p>
              <strong>{name}</strong>: {tally(plan, "add")} new, {tally(plan, "update")} to update,{" "}
              {tally(plan, "unchanged")} unchanged, {count(refused.length)} refused.{" "}
              {refused.length > 0 && "Mend these rows, and choose the file again."}
            </p>
            {plan.notes.slice(0, 10).map(({ row, cause }, i) => (
              <p key={i} class="note">
                {row ? `Row ${row}: ` : ""}
                {cause}
              </p>
            ))}
            {refused.length === 0 && plan.rows.length > 0 && (
              <div class="buttons">
                <ActionButton label="Import sites" primary action={onImport} />
              </div>
            )}
            <ul class="admin-rows">
              {shown.slice(0, mostRows).map((row) => (
                <li key={`${row.sheet} ${row.row}`}>
                  <span class="text">
                    <span class="note">
                      {row.sheet} Row {row.row}
                    </span>{" "}
                    <strong>{row.id}</strong> {row.labels.name}
                  </span>
                  <Status shape={row.problem ? "triangle" : "check"} tone={row.problem ? "high" : "normal"}>
                    {actions[row.action]}
                  </Status>
                  <p class={row.problem ? "follower-line" : "follower-line note"}>{row.problem || summary(row)}</p>
                </li>
              ))}
            </ul>
            {shown.length > mostRows && <p class="note">And {count(shown.length - mostRows)} more.</p>}
          </div>
        );
      }}
    </Loaded>
  );
}

function summary({ labels, template, values }: ImportPlan["rows"][number]): string {
  const place = labels.place && `${labels.place.lat}, ${labels.place.lon}`;
  const named = Object.entries({ template, ...values, ...labels.details }).map(
    ([name, text]) => text && `${name}: ${text}`,
  );
  return [labels.tags?.join(", "), place, labels.timezone, ...named].filter(Boolean).join(" · ");
}

function Commands({ made, onDone }: { made: Enrolments; onDone: () => void }) {
  const tools = (
    <>
      <a href={`data:application/octet-stream;base64,${made.sheet}`} download="enrolment.xlsx">
        Download as a spreadsheet
      </a>
      <button type="button" onClick={() => window.print()}>
        Print
      </button>
      <button type="button" onClick={onDone}>
        I have saved them
      </button>
    </>
  );
  return (
    <div class="enrolments">
      <Panel title="Enrolment commands" note="Each holds a password, and is shown only this once" tools={tools}>
        <ul>
          {made.commands.map(({ id, name, enroll, qr }) => (
            <li key={id}>
              <strong>{name}</strong> {name !== id && <span class="note">{id}</span>}
              <img src={`data:image/png;base64,${qr}`} alt={`QR code of the command for ${id}`} />
              <code>{enroll}</code>
            </li>
          ))}
        </ul>
      </Panel>
    </div>
  );
}
