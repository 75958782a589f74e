import { useState } from "preact/hooks";
import type { Point, Priority } from "../../api/types";
import { plural } from "../../model/format";
import { stateLabels } from "../../model/states";
import { labelOf, pointNamed } from "../../model/reading";
import { Empty, Panel } from "../../ui/panel";
import { Link, navigate, setQuery, useQuery } from "../../ui/router";
import { useMay } from "../../ui/session";
import { conditionOf, inWords, stateTested, unitNamed } from "./condition";
import { Editor } from "./editor";
import { chosen, isKind, isState, kinds } from "./kinds";
import { ReplayPanel } from "./replay";
import { SendDialog } from "./send";
import { Diff, Mistake, problemText, sentence, setupLink, valueAt, type ViewProps } from "./shared";
import type { Edit, Entry, Kind } from "./types";

const nameOf = ({ name, fields }: Edit) => valueAt(fields, "name") ?? valueAt(fields, "port") ?? name ?? "";
const verbOf = ({ name, remove }: Edit) => (remove ? "remove" : name ? "change" : "add");
const describe = (edit: Edit) => `${verbOf(edit)} ${edit.kind} ${nameOf(edit)}`;

export function Builder(view: ViewProps) {
  const { site, zone, setup, edits, setEdits } = view;
  const query = useQuery();
  const [kind, name] = [query.get("kind"), query.get("name")];
  const entry = setup.entries.find((e) => e.kind === kind && e.name === name);
  if (isKind(kind) && (entry || name === null)) {
    const done = (edit?: Edit, seen?: number) => {
      if (edit) setEdits([...edits, edit], seen);
      setQuery({ kind: "", name: "" });
      window.scrollTo(0, 0);
    };
    return <Editor key={query.toString()} {...{ site, zone, setup, edits, kind, entry }} onDone={done} />;
  }
  return (
    <>
      {edits.length > 0 && <Draft {...view} />}
      {setup.buses.length === 0 && <Devices {...view} />}
      {(setup.points.length > 0 || setup.entries.length > 0) && (
        <>
          {Object.keys(kinds)
            .filter(isKind)
            .map((listed) => (
              <Entries key={listed} {...view} kind={listed} />
            ))}
          {setup.buses.length > 0 && <Devices {...view} />}
        </>
      )}
    </>
  );
}

function Draft({ site, zone, setup, edits, setEdits, overtaken }: ViewProps) {
  const [sending, setSending] = useState(false);
  const sound = setup.problems.length === 0;
  const tools = (
    <>
      <button type="button" onClick={() => setEdits(edits.slice(0, -1))}>
        Undo last
      </button>
      <button type="button" onClick={() => setEdits([])}>
        Discard
      </button>
      <button type="button" class="primary" disabled={!sound} onClick={() => setSending(true)}>
        Review and send
      </button>
    </>
  );
  return (
    <div class="setup-pair">
      <Panel title="Draft" note={`${plural(edits.length, "change")}, not sent yet`} tools={tools}>
        <div class="stacked">
          <ol class="draft text">
            {edits.map((edit, i) => (
              <li key={i}>{sentence(describe(edit))}</li>
            ))}
          </ol>
          <Mistake text={overtaken} />
          {setup.problems.map((problem, i) => (
            <Mistake key={i} text={problemText(problem)} />
          ))}
          {setup.diff.length > 0 && <Diff lines={setup.diff} />}
          {sound && setup.diff.length === 0 && (
            <p class="note">This site is already so. It can still be sent to a tag.</p>
          )}
        </div>
      </Panel>
      {sound && edits.some(({ kind }) => kind !== "device" && kind !== "output") && (
        <ReplayPanel {...{ site, zone, edits }} />
      )}
      {sending && (
        <SendDialog
          site={site}
          title="Review and send"
          order={{ site: site.id, edits }}
          comment={sentence([...new Set(edits.map(describe))].join(", ")).slice(0, 500)}
          warning={overtaken}
          onSent={() => setEdits([])}
          onClose={() => setSending(false)}
        />
      )}
    </div>
  );
}

/** An entry's rule in words, a line for each part. */
function linesOf({ kind, fields, trees }: Entry, points: Point[]): (string | undefined | false)[] {
  const at = (key: string) => valueAt(fields, key);
  const words = (key: string) => inWords(conditionOf(at(key), trees?.[key]), points);
  const part = (key: string, text: string) => at(key) && text;
  const delay = (key: string) => (at(key) ? `, for ${at(key) ?? ""}` : "");
  const point = at("point") ?? "";
  const about = pointNamed(points, point);
  const level = chosen("active", at("active") ?? "high");
  const unless = part("unless", `But not while ${words("unless")}`);
  const limit = (key: string, side: string) => part(key, `${side} ${at(key) ?? ""} ${unitNamed(points, point)}`.trim());
  switch (kind) {
    case "alarm":
      return [
        words("when") + delay("for"),
        unless,
        part("clear", `Restored when ${words("clear")}${delay("clear_for")}`),
      ];
    case "port":
      return [
        `${labelOf(about)} ${stateTested(about, level === "low" ? "off" : "on", "") ?? `is ${level}`}${delay("debounce")}`,
        chosen("enabled", at("enabled") ?? "") === "false" && "Disabled",
      ];
    case "channel":
      return [
        `${labelOf(about)} is ${[limit("low", "below"), limit("high", "above")].filter(Boolean).join(" or ")}${delay("for")}`,
        unless,
      ];
    case "asset":
      return fields.map(({ key }) => isState(key) && `${stateLabels[key]} when ${words(key)}`);
    case "output":
      return [
        `Writes ${labelOf(about)}`,
        part("when", `On when ${words("when")}${delay("for")}`),
        part("clear", `Off when ${words("clear")}`),
      ];
  }
}

function Entries({ site, setup, edits, kind }: ViewProps & { kind: Kind }) {
  const operator = useMay("operator");
  const entries = setup.entries.filter((entry) => entry.kind === kind);
  const add = (
    <button type="button" onClick={() => setQuery({ kind })}>
      {operator ? "Add" : "Try"} {kind}
    </button>
  );
  const alarming = kind !== "asset" && kind !== "output";
  return (
    <Panel title={kinds[kind].title} note={(entries.length === 0 ? "none yet; " : "") + kinds[kind].about} tools={add}>
      <ul class="entries">
        {entries.map((entry) => {
          const query = new URLSearchParams({ kind, name: entry.name }).toString();
          const priority = chosen("priority", valueAt(entry.fields, "priority") ?? "medium") as Priority;
          return (
            <li key={entry.name}>
              <div>
                <Link href={`${setupLink(site.id)}?${query}`}>
                  {kind === "port" ? `Port ${entry.name}` : entry.name}
                </Link>{" "}
                {edits.some((edit) => edit.kind === kind && nameOf(edit) === entry.name) && (
                  <span class="tag">in draft</span>
                )}
              </div>
              <div>{linesOf(entry, setup.points).map((line, i) => line && <p key={i}>{line}</p>)}</div>
              <div class="muted">
                {alarming && `${sentence(priority)} priority`}
                <p>{valueAt(entry.fields, "raised") ?? valueAt(entry.fields, "kind")}</p>
              </div>
            </li>
          );
        })}
      </ul>
    </Panel>
  );
}

function Devices({ site, setup, edits, setEdits }: ViewProps) {
  const operator = useMay("operator");
  const bare = setup.points.length === 0;
  const add = operator && (
    <button type="button" class={bare ? "primary" : undefined} onClick={() => navigate(setupLink(site.id, "device"))}>
      Add device
    </button>
  );
  const remove = (name: string) => {
    setEdits([...edits, { kind: "device", name, remove: true }]);
    window.scrollTo(0, 0);
  };
  return (
    <Panel title="Devices" note="what the gateway polls over Modbus" tools={add}>
      {bare && (
        <Empty title="This site reads nothing yet">
          {operator ? "Add" : "An operator can add"} a device, from a built-in profile or its maker's register map.
          Alarms are then built on its points.
        </Empty>
      )}
      <ul class="entries">
        {setup.buses.flatMap((bus) =>
          bus.devices.map(({ name, fields }) => (
            <li key={name}>
              <strong>{name}</strong>
              <div>
                Unit {valueAt(fields, "id") ?? 1} on {bus.name} ({bus.address})
              </div>
              <div class="muted">
                {plural(setup.points.filter((point) => point.name.startsWith(`${name}.`)).length, "point")}
                {valueAt(fields, "profile") && ` from ${valueAt(fields, "profile") ?? ""}`}
                {operator && (
                  <button type="button" class="link" aria-label={`Remove ${name}`} onClick={() => remove(name)}>
                    Remove
                  </button>
                )}
              </div>
            </li>
          )),
        )}
      </ul>
    </Panel>
  );
}
