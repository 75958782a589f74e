import { useState } from "preact/hooks";
import { get, path, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import type { Site } from "../../api/types";
import { useLive, useLiveValue } from "../../live/hooks";
import { count, number, percent, roughly } from "../../model/format";
import { describeReading, valueOf } from "../../model/reading";
import { minuteStamp, stamp } from "../../model/time";
import { FormDialog } from "../../ui/form";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { Link } from "../../ui/router";
import { useMaySwitch } from "../../ui/session";
import type { SiteProps } from "../../ui/site";
import { Status } from "../../ui/status";
import { Outcome, sentence, setupLink } from "./shared";
import type { Command, Gateway, Output } from "./types";

export function SiteControls({ site, zone }: SiteProps) {
  const outputs = useLiveValue(() => (site as Gateway).outputs);
  return (
    <div class="setup-pair even">
      <GatewayHealth site={site} zone={zone} />
      {!!outputs?.length && <Outputs key={JSON.stringify(outputs)} site={site} zone={zone} />}
    </div>
  );
}

function size(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  return `${roughly(bytes / 1024 ** power)} ${["bytes", "KB", "MB", "GB", "TB"][power] ?? ""}`;
}

const spoken = (code: string) =>
  sentence(code.replaceAll("_", " ").replace(/\b(pin|puk)\b/, (word) => word.toUpperCase())) || "Not known";

/** A label, a value, and whether it is abnormal. */
function healthRows({ version, health }: Gateway): [string, string, boolean?][] {
  const rows: ReturnType<typeof healthRows> = version ? [["Version", version]] : [];
  if (!health) return rows;
  const { modem, outbox_bytes: held, outbox_cap: cap, disk_free: free, disk_size: disk } = health;
  if (modem) {
    const { sim, registration, signal, waiting, problem } = modem;
    rows.push(
      ["SIM", spoken(sim), sim !== "ready"],
      ["Mobile network", spoken(registration), registration !== "home" && registration !== "roaming"],
      [
        "Signal",
        signal === null ? "Not known" : `${signal} dBm${signal < -100 ? ", weak" : ""}`,
        signal !== null && signal < -100,
      ],
      ["Texts waiting", count(waiting), waiting > 0],
    );
    if (problem) rows.push(["Modem", sentence(problem), true]);
  } else {
    rows.push(["Modem", "None"]);
  }
  if (cap > 0) rows.push(["Outbox", `${size(held)} of ${size(cap)} used`, held >= 0.8 * cap]);
  if (disk > 0) rows.push(["Disk", `${size(free)} free (${percent((100 * free) / disk, 0)})`, free <= 0.1 * disk]);
  return rows;
}

function GatewayHealth({ site, zone }: SiteProps) {
  const health = useLiveValue(() => (site as Gateway).health);
  useLiveValue(() => (site as Gateway).version);
  const rows = healthRows(site);
  return (
    <Panel
      title="Gateway"
      note={health && `as reported at ${minuteStamp(health.t, zone)}`}
      tools={<Link href={setupLink(site.id)}>Set up rules and devices</Link>}
    >
      {rows.length === 0 && (
        <Empty title="No report from a gateway">Its version, modem and storage appear here once it connects.</Empty>
      )}
      <dl class="health">
        {rows.map(([label, value, abnormal]) => (
          <div key={label}>
            <dt class="note">{label}</dt>
            <dd class="text">
              {abnormal ? (
                <Status shape="diamond" tone="medium">
                  {value}
                </Status>
              ) : (
                value
              )}
            </dd>
          </div>
        ))}
      </dl>
    </Panel>
  );
}

function ReadBack({ site, output }: { site: Site; output: Output }) {
  const now = useLive().now();
  const value = valueOf(site, output.point);
  const { problem } = describeReading(
    site.points.find((p) => p.name === output.point) ?? { name: output.point },
    value,
    now,
  );
  const v = value?.v;
  if (problem || typeof v !== "number") return <span class="no-reading">{problem}</span>;
  const is = (level: number | null) => level !== null && Math.abs(v - level) <= 1e-6 * Math.abs(level);
  return (
    <strong class={site.connected ? "live-data" : "live-data last-known"}>
      <Status shape={is(output.on) ? "dot" : is(output.off) ? "ring" : "question"} tone="normal">
        {is(output.on) ? "On" : is(output.off) ? "Off" : `Reads ${number(v)}`}
        {!site.connected && " when last heard"}
      </Status>
    </strong>
  );
}

const word = (on?: boolean) => (on ? "on" : "off");

function Outputs({ site, zone }: SiteProps) {
  const switches = useMaySwitch();
  const connected = useLiveValue(() => site.connected);
  // The id is made with the question, so that a second try after a lost answer switches once.
  const [asked, setAsked] = useState<{ output: Output; on: boolean; id: string }>();
  const when = useLiveValue((live) => live.eventCount(site.id));
  const load = async (signal: AbortSignal) => {
    const [{ outputs }, { commands }] = await Promise.all([
      get<{ outputs: Output[] }>(path`/sites/${site.id}/outputs`, {}, signal),
      get<Answer<"GET /sites/{site}/commands">>(path`/sites/${site.id}/commands`, {}, signal),
    ]);
    return { outputs, commands };
  };
  const list = useResource(site.id, load, { when, everyMs: 60_000 });
  const ask = (output: Output, on: boolean) =>
    setAsked({ output, on, id: crypto.getRandomValues(new Uint32Array(3)).join("-") });
  const confirm = async () => {
    if (asked) await send("POST", path`/sites/${site.id}/outputs/${asked.output.name}`, { on: asked.on, id: asked.id });
    list.reload();
  };
  const row = (output: Output, last?: Command) => (
    <li key={output.name} aria-label={output.name}>
      <div>
        <strong>{output.name}</strong>
        <p class="note">{output.point}</p>
      </div>
      <div>
        <ReadBack site={site} output={output} />
        {last && (
          <p class="note" role="status">
            Switch {word(last.on)}, by {last.by} at {stamp(last.created, zone)}: <Outcome status={last.status} />{" "}
            {last.status !== "done" && sentence(last.result)}
          </p>
        )}
      </div>
      <div class="actions">
        {switches &&
          [true, false].map((on) => (
            <button key={on} type="button" onClick={() => ask(output, on)}>
              Switch {word(on)}
            </button>
          ))}
      </div>
    </li>
  );
  return (
    <Panel title="Outputs" note="as read back from the device">
      <Loaded resource={list}>
        {({ outputs, commands }) => (
          <ul class="entries">
            {outputs.map((output) =>
              row(
                output,
                commands.find((c) => c.output === output.name),
              ),
            )}
          </ul>
        )}
      </Loaded>
      {asked && (
        <FormDialog
          title={`Switch ${asked.output.name} ${word(asked.on)}?`}
          action={`Yes, switch ${word(asked.on)}`}
          onSubmit={confirm}
          onClose={() => setAsked(undefined)}
        >
          {/* The focus starts here, so that Enter pressed twice does not switch. */}
          <p class="text question" tabIndex={-1} autofocus>
            This operates equipment at <strong>{site.name}</strong>. It is now:{" "}
            <ReadBack site={site} output={asked.output} />
          </p>
          {asked.output.rule && (
            <p class="text">Its rule ({asked.output.rule}) switches it again when that next changes.</p>
          )}
          <p class="note">
            {!connected && "The site is not connected. "}The command is dropped unless it reaches the site within a
            minute.
          </p>
        </FormDialog>
      )}
    </Panel>
  );
}
