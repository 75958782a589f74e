import { render } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { get } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import type { Site } from "../../api/types";
import type { Canvas } from "../../map/main";
import { severity, worstAlarm } from "../../model/fleet";
import { count, plural } from "../../model/format";
import { cluster, directionsTo, type Cluster } from "../../model/map";
import { Icon, type Shape } from "../../ui/icon";
import { Failure } from "../../ui/panel";
import { setQuery, useQuery } from "../../ui/router";
import { priorityShapes, Status, type Tone } from "../../ui/status";
import { SiteCard } from "./card";
import { useCanvas } from "./map-canvas";
import { MapSettings } from "./map-settings";

interface Look {
  shape: Shape;
  tone: Tone;
  word: string;
}

const alarmLook = (priority: keyof typeof priorityShapes): Look => ({
  shape: priorityShapes[priority],
  tone: priority,
  word: `${priority} alarm`,
});
const outage: Look = { shape: "cross", tone: "high", word: "forced outage" };
const offline: Look = { shape: "barred", tone: "offline", word: "not connected" };
const unseen: Look = { shape: "clock", tone: "normal", word: "cleared, unacknowledged" };
const on: Look = { shape: "dot", tone: "quiet", word: "on" };
const off: Look = { shape: "ring", tone: "quiet", word: "off" };
const legend = [alarmLook("high"), outage, alarmLook("medium"), offline, alarmLook("low"), unseen, on, off];

/** What ranks a site, in the order of severity(). */
function lookOf(site: Site): Look {
  const priority = worstAlarm(site)?.priority;
  if (site.revoked) return { ...off, word: "revoked" };
  if (priority === "high") return alarmLook(priority);
  if (site.assets.some((asset) => asset.state === "forced_outage")) return outage;
  if (!site.connected && priority !== "medium") return offline;
  if (priority) return alarmLook(priority);
  if (site.cleared_unacknowledged) return unseen;
  return site.assets.some((asset) => asset.state === "in_service") ? on : off;
}

/** How many sites at one spot are listed. */
const mostChosen = 20;

/** `filter` changes with the fleet page's filters, and the map then moves to what they leave. */
export function SiteMap({
  sites,
  now,
  wanted,
  filter,
}: {
  sites: Site[];
  now: number;
  wanted: string[];
  filter: string;
}) {
  const element = useRef<HTMLDivElement>(null);
  const [chosen, setChosen] = useState<string[]>([]);
  const at = useQuery().get("at") ?? "";
  const ground = useResource("map", (signal) => get<Answer<"GET /map">>("/map", {}, signal));
  const { canvas, error, retry } = useCanvas(element, (moved) => {
    const { centre, zoom } = moved.view();
    setQuery({ at: [centre.lat.toFixed(4), centre.lon.toFixed(4), zoom].join() }, true);
  });
  const places = () => sites.flatMap((site) => site.place ?? []);
  const shown = useRef<{ canvas?: Canvas; filter: string }>({ filter });

  useEffect(() => ground.data && canvas?.setGround(ground.data), [canvas, ground.data]);
  useLayoutEffect(() => {
    if (!canvas) return;
    const before = shown.current;
    shown.current = { canvas, filter };
    const [lat = NaN, lon = NaN, zoom = NaN] = at.split(",").map(Number);
    if (before.canvas !== canvas && Number.isFinite(lat + lon + zoom)) canvas.moveTo({ lat, lon }, Math.round(zoom));
    else if (before.canvas !== canvas || before.filter !== filter) canvas.show(places());
    const choose = (group: Cluster) => {
      const from = canvas.view().zoom;
      if (group.sites.length > 1) canvas.show(group.sites.flatMap((site) => site.place ?? []));
      if (canvas.view().zoom <= from) setChosen(group.sites.map((site) => site.id));
    };
    const view = canvas.view();
    const pins = cluster(sites, view.zoom, view.window).map((group) => (
      <Pin key={group.key} group={group} at={canvas.locate(group)} chosen={chosen} onClick={() => choose(group)} />
    ));
    render(<>{pins}</>, canvas.pins);
  });

  const unplaced = sites.filter((site) => !site.place).length;
  const ids = new Set(chosen);
  const selected = sites.filter((site) => ids.has(site.id));
  return (
    <>
      <Failure reason={error} retry={retry} />
      <Failure reason={ground.error} retry={ground.reload} />
      <div class="fleet-map live-data">
        <div ref={element} role="group" aria-label="Map of the sites" />
        {selected.length > 0 && (
          <section class="map-chosen" aria-label="Chosen on the map">
            <button type="button" class="link" onClick={() => setChosen([])}>
              Close
            </button>
            {selected.slice(0, mostChosen).map((site) => (
              <div key={site.id}>
                <SiteCard site={site} now={now} wanted={wanted} />
                <Details site={site} />
              </div>
            ))}
            {selected.length > mostChosen && <p class="note">And {count(selected.length - mostChosen)} more here.</p>}
          </section>
        )}
      </div>
      <div class="map-legend note">
        {legend.map(({ word, ...look }) => (
          <Status key={word} {...look}>
            {word}
          </Status>
        ))}
        {unplaced > 0 && <strong>Not on the map, for lack of a place: {plural(unplaced, "site")}</strong>}
        <span class="tools">
          <button type="button" onClick={() => canvas?.show(places())}>
            Show all
          </button>
          {ground.data && <MapSettings ground={ground.data} reload={ground.reload} />}
        </span>
      </div>
    </>
  );
}

function Pin({
  group,
  at,
  chosen,
  onClick,
}: {
  group: Cluster;
  at: { x: number; y: number };
  chosen: string[];
  onClick: () => void;
}) {
  const { sites } = group;
  const [worst] = sites;
  if (!worst) return null;
  const { shape, tone, word } =
    severity(worst) > 0 ? lookOf(worst) : (sites.map(lookOf).find((look) => look === on) ?? lookOf(worst));
  const alike = sites.filter((site) => lookOf(site).word === word).length;
  const label =
    sites.length > 1 ? `${plural(sites.length, "site")}: ${count(alike)} ${word}` : `${worst.name}: ${word}`;
  return (
    <button
      type="button"
      class={`map-pin tone-${tone}`}
      style={{ left: `${at.x}px`, top: `${at.y}px`, zIndex: Math.round(2 * severity(worst)) + 2 }}
      aria-label={label}
      aria-pressed={sites.length === 1 ? chosen.includes(worst.id) : undefined}
      title={label}
      onClick={onClick}
    >
      <Icon shape={shape} />
      {sites.length > 1 &&
        (tone === "quiet" || alike === sites.length ? count(sites.length) : `${count(alike)}/${count(sites.length)}`)}
    </button>
  );
}

function Details({ site }: { site: Site }) {
  return (
    <div class="map-details">
      <dl>
        {Object.entries(site.details ?? {}).map(([name, text]) => (
          <div key={name}>
            <dt class="muted">{name}</dt>
            <dd>{text}</dd>
          </div>
        ))}
      </dl>
      {site.place && (
        <p>
          <a href={directionsTo(site.place)} target="_blank" rel="noreferrer">
            Directions
          </a>{" "}
          <span class="note">
            to {site.place.lat}, {site.place.lon}
          </span>
        </p>
      )}
    </div>
  );
}
