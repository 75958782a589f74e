import { useState } from "preact/hooks";
import { path, send } from "../../api/client";
import { useResource } from "../../api/resource";
import type { Site } from "../../api/types";
import { useLiveValue } from "../../live/hooks";
import { count, plural } from "../../model/format";
import { knownZone, minuteStamp } from "../../model/time";
import { Field, optionElements, plainOptions, Select } from "../../ui/controls";
import { Failure, Panel } from "../../ui/panel";
import { Link } from "../../ui/router";
import { useSiteOptions } from "../../ui/site-options";
import { Status } from "../../ui/status";
import { labels, Progress, reword, useJob } from "./recording";
import type { Imported, Recording } from "./types";

export function ImportPanel({ recording }: { recording: Recording }) {
  const sites = useSiteOptions("Choose a site");
  const [id, setId] = useState("");
  const site = useLiveValue((live) => live.sites.get(id));
  return (
    <Panel
      title="Import into a site"
      note="Its trends and watches then begin with this history. Nothing is stored until you confirm."
    >
      <div class="trial-fields">
        <Field label="Site">
          <Select label="Site" value={id} options={sites} onChange={setId} />
        </Field>
      </div>
      {site && <Placing key={id} site={site} recording={recording} />}
    </Panel>
  );
}

const plain = (name: string) => name.toLowerCase().replace(/[\s_.-]/g, "");

/** The site's one point that a column is named after, with or without its device. A site with no gateway takes any. */
function guess(column: string, site: Site): string {
  const names = site.points.map(({ name }) => name);
  if (names.includes(column)) return column;
  const alike = names.filter((name) => [name, name.slice(name.indexOf(".") + 1)].map(plain).includes(plain(column)));
  return (alike.length === 1 ? alike[0] : undefined) ?? (site.last_seen ? "" : column);
}

function Placing({ site, recording: { file, format, contents, ready } }: { site: Site; recording: Recording }) {
  const [typed, setTyped] = useState(new Map<string, string>());
  const { job, start, ended, working, problem } = useJob(file.id);
  const points = new Map(contents.columns.map(({ name }) => [name, typed.get(name) ?? guess(name, site)]));
  const body = { upload: file.id, format, points: Object.fromEntries(points) };
  const preview = useResource(JSON.stringify([body, ended]), () =>
    send<Imported>("POST", path`/sites/${site.id}/readings/preview`, body),
  );
  const plan = preview.loading || !ready ? undefined : preview.data;
  const zone = knownZone(site.timezone);
  return (
    <>
      {!format.timezone && zone !== "UTC" && (
        <p class="note">
          Times that name no zone are taken as UTC. If they are the site’s own, enter {zone} under “{labels.timezone}”
          above.
        </p>
      )}
      <datalist id="site-points">{optionElements(plainOptions(site.points.map(({ name }) => name)))}</datalist>
      <ul class="risk-list trial-places">
        {[...points].map(([column, point]) => (
          <li key={column}>
            <span class="text">{column}</span>
            <input
              aria-label={`Point for ${column}`}
              list="site-points"
              placeholder="Left out"
              defaultValue={point}
              onChange={(e) => setTyped(new Map(typed).set(column, e.currentTarget.value.trim()))}
            />
            <span class="note">
              {describe(
                plan?.points.find((p) => p.column === column),
                zone,
              )}
            </span>
          </li>
        ))}
      </ul>
      {site.last_seen && plan?.points.some((p) => p.new) && (
        <p>
          The site’s page lists the points of its site file, so a new point may show only in an export that names it.
        </p>
      )}
      {plan?.notes.map((note) => (
        <p key={note} class="text">
          {note}
        </p>
      ))}
      <div class="buttons">
        <button
          type="button"
          class="primary"
          aria-busy={working}
          disabled={working || !plan?.added}
          onClick={() => start(path`/sites/${site.id}/readings/import`, body)}
        >
          {plan ? `Import ${plural(plan.added, "reading")}` : "Import"}
        </button>
        <Progress job={job} />
        <span role="status">
          {job?.import ? (
            <>
              <Status shape="check" tone="normal">
                Imported {plural(job.import.added, "reading")}.
              </Status>{" "}
              <Link href={path`/sites/${site.id}`}>Go to the site</Link>
            </>
          ) : preview.loading ? (
            "Comparing with what is stored…"
          ) : (
            plan && (plan.added ? `Times are in ${zone}. An import cannot be undone.` : "There is nothing new to add.")
          )}
        </span>
        <Failure
          reason={problem ?? (preview.error && reword(preview.error))}
          retry={preview.error ? preview.reload : undefined}
        />
      </div>
    </>
  );
}

function describe(p: Imported["points"][number] | undefined, zone: string): string {
  if (!p) return "";
  const range = p.from && p.to ? `, ${minuteStamp(p.from, zone)} to ${minuteStamp(p.to, zone)}` : "";
  return [
    `${count(p.added)} to add${range}${p.new ? ", as a new point" : ""}`,
    p.stored > 0 && `${count(p.stored)} stored already`,
    p.untimely > 0 && `${count(p.untimely)} newer than the site’s own, or before 2001`,
    p.expired > 0 && `${count(p.expired)} older than readings are kept`,
  ]
    .filter(Boolean)
    .join("; ");
}
