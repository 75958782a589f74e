import { useState } from "preact/hooks";
import { useLiveValue } from "../../live/hooks";
import { count, plural } from "../../model/format";
import { dateOf, knownZone, stamp } from "../../model/time";
import { optionElements, plainOptions } from "../../ui/controls";
import { StateLabel, Status } from "../../ui/status";
import { reword } from "./import-choices";
import { hoursText } from "./measures";
import { Head, Wide } from "./parts";
import type { LogAsset, Preview, Problem } from "./types";

/** The first and last day of a span whose end is excluded. */
export function daysText({ from, to }: { from: string; to: string }, zone: string): string {
  return `${dateOf(from, zone)} to ${dateOf(Date.parse(to) - 1, zone)}`;
}

interface PreviewProps {
  preview: Preview;
  /** Names in the log to SITE or SITE/ASSET. */
  places: Record<string, string>;
  onPlace: (name: string, place: string) => void;
}

export function PreviewView({ preview, places, onPlace }: PreviewProps) {
  const zone = knownZone(preview.timezone);
  return (
    <div class="import-preview">
      {preview.rows > 0 && (
        <p>
          <strong>
            {plural(preview.rows, "row")} on {plural(preview.assets.length, "asset")}, covering{" "}
            {daysText(preview, zone)}
          </strong>{" "}
          in {preview.timezone}. In those days, time that the log does not list counts as in service: set the first and
          last day above if it covers more. Where a gateway reported a state, that stands. Other assets of its sites are
          taken to have supplied their customers.
        </p>
      )}
      {preview.unusable > 0 && (
        <section>
          <h3>
            <Status shape="triangle" tone="high">
              {plural(preview.unusable, "row")} cannot be used
            </Status>
          </h3>
          <Problems list={preview.problems} />
        </section>
      )}
      {preview.notes.length > 0 && (
        <section>
          <h3>What was assumed</h3>
          <Problems list={preview.notes} />
        </section>
      )}
      {preview.rows > 0 && (
        <>
          {preview.earlier.length > 0 && <Earlier preview={preview} />}
          <Places preview={preview} places={places} onPlace={onPlace} />
          <Sample preview={preview} />
        </>
      )}
    </div>
  );
}

function Problems({ list }: { list: Problem[] }) {
  return (
    <ul class="import-problems" tabIndex={0}>
      {list.map(({ sheet, row, cause }, i) => (
        <li key={i} class="text">
          <span class="muted">{[sheet, row && `Row ${row}:`].filter(Boolean).join(", ")}</span> {reword(cause)}
        </li>
      ))}
    </ul>
  );
}

const placesAtOnce = 50;

function Places({ preview, places, onPlace }: PreviewProps) {
  const [shown, setShown] = useState(placesAtOnce);
  const { sites } = useLiveValue((live) => live.catalogue());
  const known = sites.flatMap(({ id, assets }) => [id, ...assets.map(({ name }) => `${id}/${name}`)]);
  const assets = [...preview.assets].sort(
    (a, b) => Number(!a.problem && !places[a.name]) - Number(!b.problem && !places[b.name]),
  );
  return (
    <section>
      <h3>Where each asset goes</h3>
      <datalist id="import-places">{optionElements(plainOptions(known))}</datalist>
      <Wide label="Assets of the log">
        <Head
          names={["In the log", "Goes to (a site, or site/asset)", "Rows", "New rows", "Remarks"]}
          numbers={["Rows", "New rows"]}
        />
        <tbody>
          {assets.slice(0, shown).map((asset) => (
            <tr key={asset.name}>
              <td class="indices-name">{asset.name}</td>
              <td>
                <input
                  list="import-places"
                  aria-label={`Where ${asset.name} goes`}
                  aria-invalid={!!asset.problem}
                  placeholder={asset.site && `${asset.site}/${asset.asset}`}
                  value={places[asset.name] ?? ""}
                  onInput={(e) => onPlace(asset.name, e.currentTarget.value)}
                />
              </td>
              <td class="number">{count(asset.rows)}</td>
              <td class="number">{!asset.problem && count(asset.added)}</td>
              <td class="indices-remarks">{remarkOn(asset)}</td>
            </tr>
          ))}
        </tbody>
      </Wide>
      {assets.length > shown && (
        <button type="button" onClick={() => setShown(shown + placesAtOnce)}>
          Show more assets ({assets.length - shown} left)
        </button>
      )}
    </section>
  );
}

function remarkOn(asset: LogAsset) {
  if (asset.problem) {
    return (
      <Status shape="triangle" tone="high">
        {asset.problem}
      </Status>
    );
  }
  if (asset.new) return `A new ${asset.kind || "asset"}`;
  return asset.measured_hours > 0
    ? `Its gateway reported ${hoursText(asset.measured_hours)} of these days, which stand`
    : "An existing asset";
}

function Sample({ preview }: { preview: Preview }) {
  return (
    <section>
      <h3>
        {preview.rows > preview.sample.length ? `The first ${preview.sample.length} rows` : "The rows"}, as understood
      </h3>
      <Wide label="Rows of the log">
        <Head names={["Row", "Asset", ...rowHeadings]} />
        <tbody>
          {preview.sample.map((row, i) => (
            <tr key={i}>
              <td class="muted">{row.row}</td>
              <td class="indices-name">{row.asset}</td>
              <RowCells row={row} />
            </tr>
          ))}
        </tbody>
      </Wide>
    </section>
  );
}

const rowHeadings = ["From", "To", "Time zone", "State", "Customers", "Root cause"];

function RowCells({ row }: { row: Omit<Preview["sample"][number], "row"> }) {
  const zone = knownZone(row.timezone);
  return (
    <>
      <td class="indices-time">{stamp(row.from, zone)}</td>
      <td class="indices-time">{stamp(row.to, zone)}</td>
      <td class="muted">{row.timezone}</td>
      <td class="indices-time">
        <StateLabel state={row.state} />
      </td>
      <td>{row.customers}</td>
      <td class="text">{row.cause}</td>
    </>
  );
}

const fates = { replaced: "Replaced", kept: "Kept", removed: "Removed" };

/** "2 replaced, 1 kept", of the rows of earlier imports; empty if the log lacks none. */
export function fatesText(preview: Preview): string {
  return (["replaced", "removed", "kept"] as const)
    .filter((fate) => preview[fate] > 0)
    .map((fate) => `${count(preview[fate])} ${fate}`)
    .join(", ");
}

function Earlier({ preview }: { preview: Preview }) {
  return (
    <section>
      <h3>Rows imported before that this file lacks: {fatesText(preview)}</h3>
      <p class="note">
        A row is replaced if this file has it mended. The others stay unless you choose above to remove them. Undoing
        this import brings them all back.
      </p>
      <Wide label="Rows imported before">
        <Head names={["Will be", "Asset", ...rowHeadings]} />
        <tbody>
          {preview.earlier.map((row, i) => (
            <tr key={i}>
              <td>{row.fate === "kept" ? fates.kept : <strong>{fates[row.fate]}</strong>}</td>
              <td class="indices-name">{`${row.site}/${row.asset}`}</td>
              <RowCells row={row} />
            </tr>
          ))}
        </tbody>
      </Wide>
    </section>
  );
}
