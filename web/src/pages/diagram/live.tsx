import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Answer } from "../../api/operations";
import type { Site } from "../../api/types";
import { useLive } from "../../live/hooks";
import { alarmsOf, isSwitch, presentOf, silence, type Picture, type Present } from "../../model/diagram";
import { Segments } from "../../ui/controls";
import { PriorityBadge, Status } from "../../ui/status";
import { Drawing, nameOf, stateWords } from "./drawing";
import { geometryOf } from "./geometry";
import { ElementSymbol } from "./symbols";
import "./diagram.css";

export type Drawn = Answer<"POST /sites/{site}/diagram/check">;

/** A diagram in its site's live state. What is abnormal is also listed, since a phone shows only a part of it. */
export function LiveDiagram({ picture, site }: { picture: Picture; site: Site }) {
  const live = useLive();
  const [now, silent] = [live.now(), silence(site, live.status === "live")];
  const present = presentOf(picture, site, now, silent);
  const { points } = site;
  const geometry = useMemo(() => geometryOf(picture, points), [picture, points]);
  const [frame, room] = useWidth();
  const [size, setSize] = useState("full");
  const wide = geometry.width > room;
  return (
    <div class="sld">
      <div class="sld-top">
        <Summary picture={picture} present={present} silent={silent} />
        {wide && <Segments label="Size" value={size} options={sizes} onChange={setSize} />}
      </div>
      <div ref={frame} class="sld-frame" role="group" aria-label="Drawing" tabIndex={0}>
        <div style={{ zoom: wide && size === "fit" ? room / geometry.width : 1 }}>
          <Drawing picture={picture} geometry={geometry} present={present} site={site} now={now} silent={silent} />
        </div>
      </div>
      <Alarms picture={picture} site={site} />
      <Legend />
      <p class="note">
        <strong>Not for safety isolation.</strong> Live and dead are worked out from reported positions, and a feeder
        can be fed from its far end. Prove dead on site.
      </p>
    </div>
  );
}

const sizes = [
  ["full", "Full size"],
  ["fit", "Fit"],
] as const;

function useWidth() {
  const frame = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(Infinity);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(entry?.contentRect.width ?? Infinity));
    if (frame.current) observer.observe(frame.current);
    return () => observer.disconnect();
  }, []);
  return [frame, width] as const;
}

const mostNamed = 8;

function Summary({ picture, present, silent }: { picture: Picture; present: Present; silent?: string }) {
  const list = (is: string, switches: boolean) => {
    const names = picture.elements
      .filter((e, i) => present.standings[i]?.is === is && isSwitch(e) === switches)
      .map(nameOf);
    return (
      names.slice(0, mostNamed).join(", ") + (names.length > mostNamed ? ` and ${names.length - mostNamed} more` : "")
    );
  };
  const [dead, unknown, lost, open] = [
    list("dead", false),
    list("unknown", false),
    list("unknown", true),
    list("open", true),
  ];
  if (silent) {
    return (
      <p class="sld-summary">
        <Status shape="question" tone="offline">
          Nothing is known of the present: {silent}
        </Status>
      </p>
    );
  }
  const facts = [
    ["cross", "medium", dead && `Dead: ${dead}`],
    ["question", "offline", unknown && `Supply unknown: ${unknown}`],
    ["question", "offline", lost && `Position unknown: ${lost}`],
    ["check", "quiet", !dead && !unknown && "Every busbar, transformer and feeder is live"],
    ["ring", "quiet", open && `Open: ${open}`],
  ] as const;
  return (
    <p class="sld-summary">
      {facts.map(
        ([shape, tone, text], i) =>
          text && (
            <Status key={i} shape={shape} tone={tone}>
              {text}
            </Status>
          ),
      )}
    </p>
  );
}

function Alarms({ picture, site }: { picture: Picture; site: Site }) {
  return picture.elements.flatMap((e, i) =>
    alarmsOf(e, site).map(({ name, priority, text }) => (
      <p key={`${i} ${name}`} class="text">
        <PriorityBadge priority={priority} /> <strong>{nameOf(e)}</strong> {text}
      </p>
    )),
  );
}

function Legend() {
  return (
    <ul class="sld-legend note" aria-label="Legend">
      {(["live", "dead", "unknown"] as const).map((is) => (
        <li key={is}>
          <svg viewBox="0 -12 36 24" width={36} height={24} aria-hidden="true">
            <path class={`wire ${is}`} d="M2 0H34" />
          </svg>
          {stateWords[is]}
        </li>
      ))}
      {(["closed", "open", "unknown"] as const).map((is) => (
        <li key={`switch ${is}`}>
          <svg class={`symbol ${is}`} viewBox="-11 -14 48 28" width={41} height={24} aria-hidden="true">
            <ElementSymbol kind="breaker" is={is} />
            <g transform="translate(27)">
              <ElementSymbol kind="isolator" is={is} />
            </g>
          </svg>
          {is === "unknown" ? "Position unknown" : stateWords[is]}
        </li>
      ))}
    </ul>
  );
}

/** Problems or warnings, by line of the description. */
export function Remarks({ remarks, grave }: { remarks: Drawn["problems"]; grave?: boolean }) {
  if (remarks.length === 0) return null;
  return (
    <ul class="sld-remarks" aria-label={grave ? "Mistakes" : "Warnings"}>
      {remarks.map(({ line, text }, i) => (
        <li key={i} class="text">
          <Status shape={grave ? "triangle" : "diamond"} tone={grave ? "high" : "medium"}>
            {line > 0 ? `Line ${line}` : "Description"}:
          </Status>{" "}
          {text}
        </li>
      ))}
    </ul>
  );
}
