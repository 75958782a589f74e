// What people have said of a site, what became of its gateway, and the end of its life.
import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { ApiError, get, path, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import type { Site } from "../../api/types";
import { useLive, useLiveValue } from "../../live/hooks";
import { minuteStamp } from "../../model/time";
import { ActionButton, DialogButton } from "../../ui/buttons";
import { Field, plainOptions } from "../../ui/controls";
import { FormDialog, FormSelect } from "../../ui/form";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { Link } from "../../ui/router";
import { useMay } from "../../ui/session";
import type { SiteProps } from "../../ui/site";
import { Status } from "../../ui/status";
import "./about.css";

/** Shows a site that the live feed leaves out, if it is a retired one. */
export function RetiredSite({ id, children }: { id: string; children: (site: Site) => ComponentChildren }) {
  const found = useResource(id, (signal) =>
    get<Site>(path`/sites/${id}`, {}, signal).catch((error: unknown) => {
      if (error instanceof ApiError && error.status === 404) return null;
      throw error;
    }),
  );
  return (
    <Loaded resource={found}>
      {(site) =>
        site ? (
          <div class="retired-site">{children(site)}</div>
        ) : (
          <Empty title={`There is no site ${id}`}>
            <Link href="/">Go to the fleet</Link>
          </Empty>
        )
      }
    </Loaded>
  );
}

const secrets: Record<string, [what: string, variable: string]> = {
  "sms.password": ["The SMS password is missing, so no command by SMS is taken", "FOREWARN_SMS_PASSWORD"],
  "modem.pin": ["The SIM's PIN is missing, so no text can be sent", "FOREWARN_SIM_PIN"],
};

/** How long the page goes on confirming that a gateway has taken over. */
const confirmsForMs = 7 * 24 * 3_600_000;

/** Says that a site is retired, or how a new box has fared with the site's set-up. */
export function SiteNotices({ site, zone }: SiteProps) {
  const live = useLive();
  const revisions = useResource(
    site.id,
    (signal) => get<Answer<"GET /sites/{site}/revisions">>(path`/sites/${site.id}/revisions`, { limit: 2 }, signal),
    { when: live.eventCount(site.id), everyMs: 60_000 },
  );
  const [newest, before] = revisions.data?.revisions ?? [];
  const applied = newest?.status === "applied";
  // A gateway of the first release refuses secrets that it lacks, and is then sent the set-up without them.
  const withoutSecrets = before?.takeover && before.status === "rejected" && before.base === newest?.base;
  const takeover =
    newest?.takeover && (!applied || withoutSecrets || live.now() - Date.parse(newest.created) < confirmsForMs);
  if (!site.retired && !takeover && !site.lacks) return null;
  return (
    <div class="panel site-notices" role="status">
      {site.retired && <p>This site was retired on {minuteStamp(site.retired, zone)}. What follows is its past.</p>}
      {!site.retired && takeover && (
        <p>
          {applied && withoutSecrets ? (
            <Status shape="diamond" tone="medium">
              The gateway has taken over the site's set-up, but lacks its secrets.
            </Status>
          ) : applied ? (
            <Status shape="check" tone="normal">
              The gateway has taken over the site's set-up.
            </Status>
          ) : newest.status === "pending" ? (
            <Status shape="clock" tone="low">
              The gateway is being sent the site's set-up.
            </Status>
          ) : (
            <Status shape="triangle" tone="high">
              The gateway has not taken the site's set-up.
            </Status>
          )}{" "}
          {newest.comment}. {!applied && newest.reason} <span class="note">{minuteStamp(newest.created, zone)}</span>
        </p>
      )}
      {(site.retired ? [] : site.lacks)?.map((secret) => (
        <p key={secret}>
          <Status shape="diamond" tone="medium">
            {secrets[secret]?.[0] ?? "A secret is missing"}.
          </Status>{" "}
          Enter <code>{secret}</code> again: set <code>{secrets[secret]?.[1] ?? secret}</code> on the gateway, and
          restart it.
        </p>
      ))}
    </div>
  );
}

export function AboutSite({ site }: SiteProps) {
  const operator = useMay("operator") && !site.retired;
  const details = Object.entries(useLiveValue(() => site.details) ?? {});
  const place = useLiveValue(() => site.place);
  const assets = useLiveValue(() => site.assets);
  const retired = useLiveValue(() => site.retired_assets) ?? [];
  const assetRoute = (name: string) => path`/sites/${site.id}/assets/${name}`;
  if (details.length + retired.length === 0 && !place && !operator) return null;
  const retire = operator && assets.length > 0 && (
    <DialogButton label="Retire an asset">
      {(close) => (
        <FormDialog
          title="Retire an asset"
          action="Retire asset"
          onSubmit={(field) => send("POST", `${assetRoute(field("asset"))}/retire`)}
          onClose={close}
        >
          <FormSelect
            label="Asset"
            name="asset"
            options={plainOptions(assets.map(({ name }) => name))}
            initial={assets[0]?.name}
          />
          <p>It leaves this page and the rankings, and counts in no figure from now on. Its past stays.</p>
        </FormDialog>
      )}
    </DialogButton>
  );
  return (
    <Panel title="About this site" tools={retire}>
      <dl class="site-details">
        {place && (
          <div>
            <dt>Place</dt>
            <dd>
              {place.lat}, {place.lon}{" "}
              <a href={`https://www.openstreetmap.org/directions?to=${place.lat},${place.lon}`} rel="noreferrer">
                Directions
              </a>
            </dd>
          </div>
        )}
        {details.map(([name, text]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{text}</dd>
          </div>
        ))}
        {retired.map((name) => (
          <div key={name}>
            <dt>Retired asset</dt>
            <dd>
              {name}{" "}
              {operator && (
                <ActionButton label="Reinstate" action={() => send("POST", `${assetRoute(name)}/reinstate`)} />
              )}
            </dd>
          </div>
        ))}
      </dl>
      {details.length === 0 && !place && <p class="note">Choose Edit to give the site a place and details.</p>}
    </Panel>
  );
}

function placeOf(text: string) {
  const numbers = text.match(/^\s*(-?\d+(?:\.\d+)?)\s*[,;\s]\s*(-?\d+(?:\.\d+)?)\s*$/);
  if (text.trim() !== "" && !numbers) throw new Error("Write the place as latitude, longitude, such as 17.68, 83.21.");
  return { lat: Number(numbers?.[1] ?? 0), lon: Number(numbers?.[2] ?? 0) };
}

function detailsOf(text: string) {
  const lines = text.split("\n").filter((line) => line.trim() !== "");
  return Object.fromEntries(
    lines.map((line) => {
      const [name = "", ...rest] = line.split(":");
      if (rest.length === 0) throw new Error(`Write each detail as "Name: text". This one has no colon: ${line}`);
      return [name.trim(), rest.join(":").trim()];
    }),
  );
}

export function EditSite({ site, onClose }: { site: Site; onClose: () => void }) {
  const [before] = useState({
    name: site.name,
    tags: site.tags.join(", "),
    place: site.place ? `${site.place.lat}, ${site.place.lon}` : "",
    details: Object.entries(site.details ?? {})
      .map(([name, text]) => `${name}: ${text.replaceAll("\n", " ")}`)
      .join("\n"),
  });
  // Only what was changed is sent, so that the rest goes on following the site file.
  const save = async (field: (name: string) => string) => {
    const tags = field("tags")
      .split(",")
      .map((tag) => tag.trim());
    const changes = {
      ...(field("name") !== before.name && { name: field("name").trim() }),
      ...(field("tags") !== before.tags && { tags: [...new Set(tags.filter(Boolean))] }),
      ...(field("place") !== before.place && { place: placeOf(field("place")) }),
      ...(field("details") !== before.details && { details: detailsOf(field("details")) }),
    };
    if (Object.keys(changes).length > 0) await send("PATCH", path`/sites/${site.id}`, changes);
  };
  return (
    <FormDialog title="Edit site" action="Save" onSubmit={save} onClose={onClose}>
      <Field label="Name">
        <input name="name" defaultValue={before.name} required />
      </Field>
      <Field label="Tags, separated by commas">
        <input name="tags" defaultValue={before.tags} />
      </Field>
      <Field label="Place, as latitude, longitude">
        <input name="place" defaultValue={before.place} placeholder="17.68, 83.21" />
      </Field>
      <Field label="Details, one on each line">
        <textarea name="details" rows={4} defaultValue={before.details} placeholder="Village: Kuderu" />
      </Field>
      <p class="note">These take the place of what the site file says.</p>
    </FormDialog>
  );
}
