import { useEffect, useState } from "preact/hooks";
import { get, path, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import { count, plural } from "../../model/format";
import { browserZone, dateOf, knownZone, minuteStamp } from "../../model/time";
import { Field } from "../../ui/controls";
import { FormDialog, useAction } from "../../ui/form";
import { Empty, Failure, Loaded, Panel } from "../../ui/panel";
import { Link } from "../../ui/router";
import { useMay } from "../../ui/session";
import { Status } from "../../ui/status";
import { ChoiceFields, noChoices, optionsOf, reword } from "./import-choices";
import { daysText, fatesText, PreviewView } from "./import-preview";
import { Head, Wide } from "./parts";
import { viewLink, type Scope } from "./scope";
import type { Import, Preview } from "./types";

const largestFile = 32 << 20;

interface LogFile {
  file: string;
  /** In base64. */
  content: string;
  /** Tells it from an earlier file of the same name. */
  chosen: number;
}

function read(file: File): Promise<LogFile> {
  return new Promise((resolve, reject) => {
    if (file.size > largestFile) throw new Error("The file is larger than 32 MiB. Split it by year.");
    const reader = new FileReader();
    reader.onload = () => {
      const url = reader.result as string;
      resolve({
        file: file.name,
        content: file.size > 0 ? url.slice(url.lastIndexOf(",") + 1) : "",
        chosen: Date.now(),
      });
    };
    reader.onerror = () => reject(new Error("The file could not be read."));
    reader.readAsDataURL(file);
  });
}

/** Without this, choosing the same file again once it is mended would go unnoticed. */
const forget = (event: Event) => ((event.currentTarget as HTMLInputElement).value = "");

export function ImportView({ scope }: { scope: Scope }) {
  const operator = useMay("operator");
  const imports = useResource("imports", (signal) => get<Answer<"GET /imports">>("/imports", {}, signal));
  const [log, setLog] = useState<LogFile>();
  const [done, setDone] = useState<Preview>();
  const { error, run } = useAction();
  const choose = (input: HTMLInputElement) =>
    run(async () => {
      const file = input.files?.[0];
      setLog(undefined);
      setDone(undefined);
      if (file) setLog(await read(file));
    });
  const finish = (result: Preview) => {
    setDone(result);
    setLog(undefined);
    imports.reload();
  };
  return (
    <>
      {operator && (
        <Panel title="Import an outage log" note="Nothing is stored until you confirm, and an import can be undone.">
          <div class="import-steps">
            <Field label="A CSV or xlsx file with a row for each outage: asset, start and end, and if you have them state, customers and cause">
              <input
                type="file"
                class="import-file"
                accept=".csv,.tsv,.txt,.xlsx"
                onClick={forget}
                onChange={(e) => choose(e.currentTarget)}
              />
            </Field>
            <Failure reason={error} />
            {log && <Draft log={log} site={scope.site} onDone={finish} />}
            {done && <Imported result={done} />}
          </div>
        </Panel>
      )}
      <Panel title="Imports">
        <Loaded resource={imports}>{(data) => <ImportList imports={data.imports} onChange={imports.reload} />}</Loaded>
      </Panel>
    </>
  );
}

/** The value as it was when it last stopped changing. */
function useSettled(value: string): string {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), 400);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}

function Draft({ log, site, onDone }: { log: LogFile; site: string; onDone: (result: Preview) => void }) {
  const [choices, setChoices] = useState({ ...noChoices, site });
  const [places, setPlaces] = useState<Record<string, string>>({});
  const [skip, setSkip] = useState(false);
  const { busy, error, run } = useAction();
  const wanted = JSON.stringify({ ...optionsOf(choices), assets: places });
  const settled = useSettled(wanted);
  const body = { file: log.file, content: log.content, ...(JSON.parse(settled) as object) };
  const preview = useResource(`${log.chosen} ${settled}`, () => send<Preview>("POST", "/imports/preview", body));
  const { data } = preview;
  const waiting = preview.loading || wanted !== settled;
  const obstacle = data && obstacleTo(data, skip);
  return (
    <>
      <h3 class="text">{log.file}</h3>
      <ChoiceFields choices={choices} onChange={setChoices} />
      <Loaded resource={{ ...preview, error: preview.error && reword(preview.error) }}>
        {(data) => (
          <PreviewView
            preview={data}
            places={places}
            onPlace={(name, place) => setPlaces({ ...places, [name]: place })}
          />
        )}
      </Loaded>
      {data && (
        <div class="buttons">
          {data.unusable > 0 && (
            <label class="import-skip">
              <input type="checkbox" checked={skip} onChange={() => setSkip(!skip)} /> Import without the{" "}
              {plural(data.unusable, "row")} that cannot be used
            </label>
          )}
          <button
            type="button"
            class="primary"
            aria-busy={busy}
            disabled={waiting || !!obstacle || !!preview.error}
            onClick={() => run(() => send<Preview>("POST", "/imports", { ...body, skip }).then(onDone))}
          >
            Import {plural(data.added, "new row")}
            {data.replaced + data.removed > 0 && ` and take out ${count(data.replaced + data.removed)}`}
          </button>
          <span role="status">{!waiting && obstacle}</span>
          <Failure reason={error} />
        </div>
      )}
    </>
  );
}

function obstacleTo(preview: Preview, skip: boolean): string | undefined {
  if (preview.rows === 0) return "The file has no row that can be used.";
  if (preview.assets.some(({ problem }) => problem)) return "Choose a site above, or say where each asset goes.";
  if (!preview.changes) return "All of this has been imported before.";
  return preview.unusable > 0 && !skip ? "Mend those rows and choose the file again, or leave them out." : undefined;
}

function Imported({ result }: { result: Preview }) {
  const sites = new Set(result.assets.map(({ site }) => site));
  const zone = knownZone(result.timezone);
  const period = `${dateOf(result.from, zone)}..${dateOf(Date.parse(result.to) - 1, zone)}`;
  return (
    <p role="status">
      <Status shape="check" tone="normal">
        Imported {plural(result.added, "new row")}.{result.earlier.length > 0 && ` Earlier rows: ${fatesText(result)}.`}
      </Status>{" "}
      <Link href={viewLink("", { site: sites.size === 1 ? [...sites][0] : "", period })}>See the figures</Link>. For
      SAIFI and SAIDI,{" "}
      <Link href={viewLink("assets", { site: sites.size === 1 ? [...sites][0] : "" })}>
        say how many customers each asset serves
      </Link>
      .
    </p>
  );
}

function ImportList({ imports, onChange }: { imports: Import[]; onChange: () => void }) {
  const operator = useMay("operator");
  const [undoing, setUndoing] = useState<Import>();
  const zone = browserZone();
  if (imports.length === 0) {
    return (
      <Empty title="No imports yet">
        An operator can bring in outages from a spreadsheet, so that indices and risk start with years of history.
      </Empty>
    );
  }
  const undo = () => send("DELETE", path`/imports/${undoing?.id ?? 0}`).then(onChange);
  return (
    <>
      <Wide label="Table of imports">
        <Head names={["File", "Covers", "Assets", "Rows", "New", "Imported", ""]} numbers={["Assets", "Rows", "New"]} />
        <tbody>
          {imports.map((entry) => (
            <tr key={entry.id}>
              <td class="indices-name">{entry.undone ? <s>{entry.file}</s> : entry.file}</td>
              <td class="indices-time">{daysText(entry, knownZone(entry.timezone))}</td>
              <td class="number">{count(entry.assets)}</td>
              <td class="number">{count(entry.rows)}</td>
              <td class="number">{count(entry.added)}</td>
              <td class="note indices-remarks">
                {entry.author}, {minuteStamp(entry.created, zone)} ({zone})
                {entry.undone && `. Undone by ${entry.undone_by}, ${minuteStamp(entry.undone, zone)}`}
              </td>
              <td class="number">
                {operator && !entry.undone && (
                  <button type="button" class="link" onClick={() => setUndoing(entry)}>
                    Undo
                  </button>
                )}
              </td>
            </tr>
          ))}
        </tbody>
      </Wide>
      {undoing && (
        <FormDialog
          title="Undo this import?"
          action="Undo the import"
          onSubmit={undo}
          onClose={() => setUndoing(undefined)}
        >
          <p class="text">
            The rows of {undoing.file} leave every figure, except those that another import also holds. Assets that it
            made go too, unless they have other history.
          </p>
        </FormDialog>
      )}
    </>
  );
}
