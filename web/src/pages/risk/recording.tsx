// What the pages that take a recording share: its upload, how to read it, and the work on it.
import { useEffect, useState } from "preact/hooks";
import { get, path, reasonOf, send, upload } from "../../api/client";
import { count } from "../../model/format";
import { Field, Select } from "../../ui/controls";
import { useAction } from "../../ui/form";
import { Failure } from "../../ui/panel";
import type { Job, Upload } from "./types";

const largestFile = 64 << 20;

interface FileProps {
  label: string;
  file?: Upload;
  onChange: (file?: Upload) => void;
}

export function FileField({ label, file, onChange }: FileProps) {
  const { busy, error, run } = useAction();
  const remove = () => {
    if (file) send("DELETE", path`/recordings/${file.id}`).catch(() => undefined); // it expires by itself
    onChange(undefined);
  };
  const choose = (input: HTMLInputElement) => {
    const chosen = input.files?.[0];
    if (!chosen) return;
    run(async () => {
      remove();
      try {
        if (chosen.size > largestFile)
          throw new Error("The file is larger than 64 MiB. Pack it with gzip, or split it.");
        onChange(await upload<Upload>(path`/recordings?name=${chosen.name}`, chosen));
      } finally {
        input.value = ""; // or the same file, once mended, would go unnoticed
      }
    });
  };
  return (
    <div class="trial-file">
      {file ? (
        <p class="text">
          <span class="note">{label}</span>
          <br />
          <strong>{file.name}</strong>{" "}
          <button type="button" class="link" aria-label={`Remove ${file.name}`} onClick={remove}>
            Remove
          </button>
        </p>
      ) : (
        <Field label={label}>
          <input
            type="file"
            accept=".csv,.tsv,.txt,.gz,.xlsx"
            disabled={busy}
            onChange={(e) => choose(e.currentTarget)}
          />
        </Field>
      )}
      {busy && <p role="status">Uploading…</p>}
      <Failure reason={error} />
    </div>
  );
}

export const plainFormat = { timezone: "", dates: "", decimal: "", sheet: "", columns: "", where: "" };
export type FormatText = typeof plainFormat;

export const listOf = (text: string) =>
  text
    .split(/[,;]/)
    .map((item) => item.trim())
    .filter(Boolean);

/** The format as the API takes it. */
export function formatOf({ columns, where, ...rest }: FormatText) {
  const pair = (item: string) =>
    [item.split("=")[0]?.trim(), item.slice(item.indexOf("=") + 1).trim()] as [string, string];
  return { ...rest, columns: Object.fromEntries(listOf(columns).map(pair)), where: listOf(where) };
}

/** The fields, by the flags that the server's messages speak of. */
export const labels = {
  timezone: "Time zone of its times",
  dates: "Order of dates",
  decimal: "Decimal mark",
  sheet: "Sheet",
  column: "Columns",
  where: "Only rows where",
  learn: "Learn for",
  watch: "Watch",
  given: "Condition",
  asset: "Machine in the log",
  part: "Only these parts",
  "least-lead": "Least useful lead",
  "most-lead": "Longest lead",
};

export function reword(message: string): string {
  const names = new Map(Object.entries(labels));
  return message
    .replace(/--(dates|decimal) \w+(,? (or )?--\1 \w+)*/g, "--$1")
    .replace(/--([a-z-]+)/g, (flag, name: string) => (names.has(name) ? `“${names.get(name) ?? ""}”` : flag));
}

interface TextProps {
  label: string;
  value: string;
  placeholder?: string;
  onChange: (value: string) => void;
}

/** Reports its text when the user leaves it, since each change has the file read again. */
export function TextField({ label, value, placeholder, onChange }: TextProps) {
  return (
    <Field label={label}>
      <input defaultValue={value} placeholder={placeholder} onChange={(e) => onChange(e.currentTarget.value.trim())} />
    </Field>
  );
}

export function FormatFields({ format, onChange }: { format: FormatText; onChange: (format: FormatText) => void }) {
  const set = (key: keyof FormatText) => ({
    value: format[key],
    onChange: (value: string) => onChange({ ...format, [key]: value }),
  });
  const choice = (key: "dates" | "decimal", options: [string, string][]) => (
    <Field label={labels[key]}>
      <Select label={labels[key]} options={[["", "As the file shows"], ...options]} {...set(key)} />
    </Field>
  );
  return (
    <div class="trial-fields">
      <TextField label={labels.timezone} placeholder="UTC" {...set("timezone")} />
      {choice("dates", [
        ["dmy", "Day first"],
        ["mdy", "Month first"],
        ["ymd", "Year first"],
      ])}
      {choice("decimal", [
        ["point", "Point"],
        ["comma", "Comma"],
      ])}
      <TextField label={labels.sheet} placeholder="All" {...set("sheet")} />
      <TextField label={labels.column} placeholder="time=Stamp, name=Tag" {...set("columns")} />
      <TextField label={labels.where} placeholder="Turbine=T07" {...set("where")} />
    </div>
  );
}

/** Begins a job on an upload, and follows it to its end. */
export function useJob(id: string) {
  const [job, setJob] = useState<Job>();
  const [ended, setEnded] = useState(0);
  const { busy, error, run } = useAction();
  const follow = ({ job }: Upload) => {
    setJob(job ?? undefined);
    if (job?.done) setEnded((n) => n + 1);
  };
  useEffect(() => {
    if (!job || job.done) return;
    const abort = new AbortController();
    const fail = (reason: unknown) => abort.signal.aborted || setJob({ ...job, done: true, problem: reasonOf(reason) });
    const timer = setTimeout(() => void get<Upload>(path`/recordings/${id}`, {}, abort.signal).then(follow, fail), 250);
    return () => {
      abort.abort();
      clearTimeout(timer);
    };
  }, [id, job]);
  const start = (route: string, body: object) =>
    run(async () => {
      setJob(undefined);
      follow(await send<Upload>("POST", route, body));
    });
  const problem = error ?? job?.problem;
  return { job, start, ended, working: busy || (!!job && !job.done), problem: problem && reword(reasonOf(problem)) };
}

const steps = { reading: "Reading the file", trying: "Running the detector", importing: "Storing the readings" };

export function Progress({ job }: { job?: Job }) {
  if (!job || job.done) return null;
  return (
    <span role="status">
      <progress aria-label={steps[job.step]} value={job.progress} /> {steps[job.step]}: {count(100 * job.progress)}%
    </span>
  );
}
