import { useEffect, useRef, useState } from "preact/hooks";
import { apiRoot, path, send } from "../../api/client";
import { useResource } from "../../api/resource";
import { count, number, plural } from "../../model/format";
import { minuteStamp } from "../../model/time";
import { Field, Segments, Select, type Option } from "../../ui/controls";
import { Failure, Loaded, Panel } from "../../ui/panel";
import { useMay } from "../../ui/session";
import { ImportPanel } from "./import";
import {
  FileField,
  FormatFields,
  formatOf,
  labels,
  listOf,
  plainFormat,
  Progress,
  reword,
  TextField,
  useJob,
} from "./recording";
import { RiskHeader } from "./shared";
import type { Contents, Recording, Upload } from "./types";

export function TrialPage() {
  const [file, setFile] = useState<Upload>();
  const [log, setLog] = useState<Upload>();
  return (
    <>
      <RiskHeader />
      <Panel title="Your files" note="They are kept for an hour, and only you see them.">
        <p class="muted">
          Upload a machine’s past readings, as its SCADA system or logger exports them, and see which warnings you would
          have had. With a log of its failures you also get each one’s lead, and the false warnings a year.
        </p>
        <div class="trial-fields">
          <FileField label="Readings: CSV, gzipped CSV or xlsx" file={file} onChange={setFile} />
          <FileField label="Failures, a time in each row (optional)" file={log} onChange={setLog} />
        </div>
      </Panel>
      {file && <Steps key={file.id} file={file} log={log} />}
    </>
  );
}

const tasks: Option[] = [
  ["try", "Try the detector"],
  ["import", "Import into a site"],
];

function Steps({ file, log }: { file: Upload; log?: Upload }) {
  const operator = useMay("operator");
  const [task, setTask] = useState("try");
  const [text, setText] = useState(plainFormat);
  const format = formatOf(text);
  const read = useResource(JSON.stringify(format), () =>
    send<Contents>("POST", path`/recordings/${file.id}/contents`, format),
  );
  const recording = read.data && { file, format, contents: read.data, ready: !read.loading };
  return (
    <>
      <Panel title="What the file holds">
        <Loaded resource={{ ...read, error: read.error && reword(read.error) }}>
          {({ columns, from, to, notes }) => (
            <>
              <p>
                {plural(columns.length, "reading")}, from {minuteStamp(from, "UTC")} to {minuteStamp(to, "UTC")} UTC.
              </p>
              {notes.map(({ sheet, row, cause }) => (
                <p key={`${sheet ?? ""} ${cause}`} class="note text">
                  {[sheet, row && `Row ${row}`, reword(cause)].filter(Boolean).join(": ")}
                </p>
              ))}
            </>
          )}
        </Loaded>
        <details open={read.error ? true : undefined}>
          <summary>Time zone, dates and columns</summary>
          <FormatFields format={text} onChange={setText} />
        </details>
      </Panel>
      {recording && operator && <Segments label="What to do" value={task} options={tasks} onChange={setTask} />}
      {recording && (
        <div class="risk-panels" hidden={task !== "try"}>
          <Trial recording={recording} log={log} />
        </div>
      )}
      {recording && operator && (
        <div hidden={task !== "import"}>
          <ImportPanel recording={recording} />
        </div>
      )}
    </>
  );
}

const uses: Option[] = [
  ["watch", labels.watch],
  ["given", labels.given],
  ["ignore", "Ignore"],
];
const directions: Option[] = [
  ["both", "Too high or too low"],
  ["above", "Too high"],
  ["below", "Too low"],
];
const usual = { learn: "30d", direction: "both", false: "0.5", asset: "", parts: "", least_lead: "", most_lead: "" };

function Trial({ recording: { file, format, contents, ready }, log }: { recording: Recording; log?: Upload }) {
  const [chosen, setChosen] = useState(new Map<string, string>());
  const [settings, setSettings] = useState(usual);
  const [tried, setTried] = useState("");
  const { job, start, ended, working, problem } = useJob(file.id);
  const set = (key: keyof typeof usual) => ({
    value: settings[key],
    onChange: (value: string) => setSettings((old) => ({ ...old, [key]: value })),
  });
  const roleOf = (name: string) => chosen.get(name) ?? "watch";
  const named = (use: string) => contents.columns.map(({ name }) => name).filter((name) => roleOf(name) === use);
  const { false: tolerated, parts, ...rest } = settings;
  const false_per_year = Number(tolerated.replace(",", "."));
  const body = {
    ...rest,
    format,
    false_per_year,
    parts: listOf(parts),
    failures: log?.id,
    watch: named("watch"),
    given: named("given"),
  };
  const obstacle =
    body.watch.length === 0
      ? "Choose a reading to watch."
      : false_per_year > 0
        ? ""
        : "Give a number above 0 for the false warnings.";
  const run = () => {
    setTried(JSON.stringify(body));
    start(path`/recordings/${file.id}/trial`, body);
  };
  return (
    <>
      <Panel
        title="What to watch"
        note="A condition, such as load or air temperature, explains the readings that are watched."
      >
        <ul class="trial-columns">
          {contents.columns.map(({ name, unit, readings, low, high }) => (
            <li key={name}>
              <div class="text">
                {name}
                <p class="note">
                  {number(low)} to {`${number(high)} ${unit}`.trim()}, {count(readings)} values
                </p>
              </div>
              <Segments
                label={`Use of ${name}`}
                value={roleOf(name)}
                options={uses}
                onChange={(use) => setChosen(new Map(chosen).set(name, use))}
              />
            </li>
          ))}
        </ul>
        <div class="trial-fields">
          <TextField label={labels.learn} placeholder="30d, or a number of rows" {...set("learn")} />
          <Field label="Warn when">
            <Select label="Warn when" options={directions} {...set("direction")} />
          </Field>
          <TextField label="False warnings a year to tolerate" {...set("false")} />
        </div>
        {log && (
          <div class="trial-fields">
            <TextField label={labels.asset} placeholder="As in the file’s name" {...set("asset")} />
            <TextField label={labels.part} placeholder="All" {...set("parts")} />
            <TextField label={labels["least-lead"]} placeholder="2d" {...set("least_lead")} />
            <TextField label={labels["most-lead"]} placeholder="60d" {...set("most_lead")} />
          </div>
        )}
        <div class="buttons">
          <button
            type="button"
            class="primary"
            aria-busy={working}
            disabled={working || !ready || !!obstacle}
            onClick={run}
          >
            Find out
          </button>
          <Progress job={job} />
          {obstacle && <span role="status">{obstacle}</span>}
          <Failure reason={problem} />
        </div>
      </Panel>
      {job?.trial && (
        <Report key={ended} file={file} notes={job.notes ?? []} outdated={tried !== JSON.stringify(body)} />
      )}
    </>
  );
}

/** Shows the very page that the command writes. */
function Report({ file, notes, outdated }: { file: Upload; notes: string[]; outdated: boolean }) {
  const frame = useRef<HTMLIFrameElement>(null);
  const [height, setHeight] = useState(400);
  const fit = () => setHeight((old) => frame.current?.contentDocument?.body.scrollHeight ?? old);
  useEffect(() => {
    frame.current?.closest("section")?.scrollIntoView({ behavior: "smooth" });
    addEventListener("resize", fit);
    return () => removeEventListener("resize", fit);
  }, []);
  const address = apiRoot + path`/recordings/${file.id}/report`;
  const download = (
    <a href={address} download={`${file.name.replace(/(\.(csv|tsv|txt|gz|xlsx))+$/i, "")}-report.html`}>
      Download the report
    </a>
  );
  return (
    <Panel title="Result" note={outdated && "The choices have changed since. Choose Find out again."} tools={download}>
      {notes.map((note) => (
        <p key={note} class="note text">
          {reword(note)}
        </p>
      ))}
      <iframe
        ref={frame}
        class="trial-report"
        title="Report"
        src={address}
        sandbox="allow-same-origin"
        style={{ height: `${height + 2}px` }}
        onLoad={fit}
      />
    </Panel>
  );
}
