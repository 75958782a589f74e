import { useState } from "preact/hooks";
import { base64Of } from "../../api/files";
import { useResource } from "../../api/resource";
import { count, plural } from "../../model/format";
import { plainOptions, Select, type Option } from "../../ui/controls";
import { useAction } from "../../ui/form";
import { Empty, Failure, Panel } from "../../ui/panel";
import { ask } from "./ask";
import { TextInput } from "./inputs";
import { Row, sentence, useSettled } from "./shared";
import type { MapPoint, RegisterMap, RowNote } from "./types";

/** A map with more points starts with none chosen: each costs bytes on the link. */
const fewPoints = 50;
const mostRows = 300;

const styles: Option[] = [
  ["", "Choose one"],
  ["wire", "From 0, as sent on the wire"],
  ["one-based", "From 1: the map's 1 is sent as 0"],
  ["modicon", "Modicon: 40001 is holding register 0"],
  ["ioa", "IEC 104: a signal list of object addresses"],
];

/** By the flag that messages name: a label, and the choices or an example. */
const further: Record<string, [string, string[] | string]> = {
  table: ["Table", ["holding", "input", "coil", "discrete"]],
  type: ["Type", ["uint16", "int16", "uint32", "int32", "uint64", "int64", "float32", "float64", "bool"]],
  order: ["Byte order", ["ABCD", "CDAB", "BADC", "DCBA"]],
  scale: ["Scales", ["multiply", "divide", "power"]],
  hex: ["Hex addresses", ["yes"]],
  decimal: ["Decimal mark", ["point", "comma"]],
  sheet: ["Sheet", "A name or a number"],
  column: ["Columns", "address=Register; name=B"],
  where: ["Only rows", "COLUMN=VALUE; COLUMN=VALUE"],
};

/** Messages name the command line's flags; this names the controls. */
const reworded = (text: string) =>
  sentence(
    text.replace(/--([a-z]+)/g, (flag, key: string) =>
      key === "addresses" ? "“Addresses count”" : further[key] ? `“${further[key][0]}”` : flag,
    ),
  );

const clauses = (text = "") => text.split(";").flatMap((clause) => clause.trim() || []);

export function useRegisterMap() {
  const [file, setFile] = useState<{ name: string; content: string; at: number }>();
  const [options, setOptions] = useState<Record<string, string>>({});
  const [picked, setPicked] = useState<Set<string>>();
  const reading = useAction();
  const settled = useSettled(JSON.stringify(options), 300);
  const { column, where, hex, ...plain } = JSON.parse(settled) as Record<string, string>;
  const columns = clauses(column).map((clause): [string, string] => {
    const [key = "", ...heading] = clause.split("=");
    return [key.trim(), heading.join("=").trim()];
  });
  const request = {
    ...plain,
    file: file?.content,
    hex: !!hex,
    where: clauses(where),
    columns: Object.fromEntries(columns),
  };
  const load = async (signal: AbortSignal) =>
    file && plain.addresses ? ask<RegisterMap>("/register-maps/preview", request, signal) : null;
  const preview = useResource(`${file?.at ?? ""} ${settled}`, load);
  const points = preview.data?.points ?? [];
  const chosen = points.map(({ name }) => name).filter((name) => picked?.has(name) ?? points.length <= fewPoints);
  const choose = (upload: File) =>
    reading.run(async () => {
      setFile({ name: upload.name, content: await base64Of(upload), at: Date.now() });
      setPicked(undefined);
    });
  return {
    fileName: file?.name ?? "",
    options,
    setOptions,
    choose,
    fileError: reading.error,
    request,
    preview,
    points,
    chosen,
    setPicked,
  };
}

interface MapProps {
  map: ReturnType<typeof useRegisterMap>;
}

export function MapChoices({ map }: MapProps) {
  const input = (key: string, label: string) => ({
    label,
    value: map.options[key] ?? "",
    onChange: (value: string) => map.setOptions({ ...map.options, [key]: value }),
  });
  return (
    <>
      <Row
        label="Register map"
        hint="The maker's list of registers, or a station's signal list, as CSV or xlsx."
        mistake={map.fileError}
      >
        <input
          type="file"
          aria-label="Register map"
          onChange={({ currentTarget }) => currentTarget.files?.[0] && map.choose(currentTarget.files[0])}
        />
      </Row>
      <Row
        label="Addresses count"
        hint="A map does not say, so see its manual. A wrong choice reads the wrong registers."
      >
        <Select {...input("addresses", "Addresses count")} options={styles} />
      </Row>
      <details>
        <summary>More choices, for what the map does not say</summary>
        <div class="setup-form">
          {Object.entries(further).map(([key, [label, choices]]) => (
            <Row key={key} label={label}>
              {typeof choices === "string" ? (
                <TextInput {...input(key, label)} placeholder={choices} />
              ) : (
                <Select {...input(key, label)} options={[["", "As the map says"], ...plainOptions(choices)]} />
              )}
            </Row>
          ))}
        </div>
      </details>
    </>
  );
}

export function MapPreview({ map }: MapProps) {
  const { preview, points, chosen, setPicked } = map;
  const [search, setSearch] = useState("");
  const found = points.filter((p) =>
    `${p.name} ${p.description ?? ""} ${p.address}`.toLowerCase().includes(search.toLowerCase()),
  );
  const picked = new Set(chosen);
  const pick = (some: MapPoint[], on: boolean) => {
    for (const { name } of some) picked[on ? "add" : "delete"](name);
    setPicked(picked);
  };
  return (
    <Panel title="Points" note={preview.data && `${count(chosen.length)} of ${count(points.length)} chosen`}>
      <Failure reason={preview.error && reworded(preview.error)} />
      {!preview.data && !preview.error && (
        <Empty title={preview.loading && map.fileName ? "Reading…" : "Choose a map, and say how its addresses count"}>
          Its points are listed here, with each row that cannot be used.
        </Empty>
      )}
      {preview.data && (
        <div class={preview.loading ? "stacked outdated" : "stacked"}>
          <Notes notes={preview.data.notes} title={(n) => `${plural(n, "assumption")} to check`} open />
          <Notes notes={preview.data.unused} title={(n) => `${plural(n, "row")} not used`} />
          <div class="toolbar">
            <input
              type="search"
              aria-label="Find points"
              placeholder="Find points"
              value={search}
              onInput={(e) => setSearch(e.currentTarget.value)}
            />
            <button type="button" onClick={() => pick(found, true)}>
              Choose {search ? "these" : "all"}
            </button>
            <button type="button" onClick={() => pick(points, false)}>
              Choose none
            </button>
          </div>
          <table class="map-points">
            <thead>
              <tr>
                <th>Point</th>
                <th>On the wire</th>
                <th>Read as</th>
              </tr>
            </thead>
            <tbody>
              {found.slice(0, mostRows).map((p) => (
                <tr key={p.name}>
                  <td class="text">
                    <label title={p.description}>
                      <input
                        type="checkbox"
                        checked={picked.has(p.name)}
                        onChange={(e) => pick([p], e.currentTarget.checked)}
                      />
                      {p.name}
                    </label>
                  </td>
                  <td>
                    {p.table} {p.address}
                    {p.bit !== undefined && `, bit ${p.bit}`}
                  </td>
                  <td>
                    {p.type}
                    {p.scale !== 1 && ` × ${p.scale}`} {p.unit}
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
          {found.length > mostRows && (
            <p class="note">And {count(found.length - mostRows)} more. Search to see them.</p>
          )}
        </div>
      )}
    </Panel>
  );
}

function Notes({ notes, title, open }: { notes: RowNote[] | null; title: (n: number) => string; open?: boolean }) {
  if (!notes?.length) return null;
  return (
    <details open={open}>
      <summary>{title(notes.length)}</summary>
      <ul class="map-notes text">
        {notes.map(({ sheet, row, cause }, i) => (
          <li key={i}>
            <span class="muted">{[sheet, row && `Row ${row}`].filter(Boolean).join(", ")}</span> {reworded(cause)}
          </li>
        ))}
      </ul>
    </details>
  );
}
