import type { Site } from "../../api/types";
import {
  alarmsOf,
  isSwitch,
  pointOf,
  type Element,
  type Picture,
  type Present,
  type Standing,
} from "../../model/diagram";
import { describeReading, labelOf, valueOf } from "../../model/reading";
import { PriorityBadge, ReadingText, StateLabel } from "../../ui/status";
import { inset, lineHeight, linesOf, type Geometry } from "./geometry";
import { ElementSymbol, reach } from "./symbols";

export const stateWords: Record<Standing["is"], string> = {
  live: "Live",
  dead: "Dead",
  closed: "Closed",
  open: "Open",
  unknown: "Unknown",
};

export const nameOf = ({ name, kind }: Element) => name || (kind === "breaker" ? "Breaker" : "Isolator");

interface DrawingProps {
  picture: Picture;
  geometry: Geometry;
  present: Present;
  site: Site;
  now: number;
  /** Why no reading is the present one, if that is so. */
  silent?: string;
}

/** Symbols lie this far below the top of their cell. */
const drop = 26;

export function Drawing({ picture, geometry: g, present, ...live }: DrawingProps) {
  const { elements, uprights, rails } = picture;
  const cellY = (net: number) => g.cellY(rails[net]?.row ?? 0);
  const words = [
    ...uprights.map(({ element, column, top }) => ({ element, column, y: cellY(top) + 8 })),
    ...elements.flatMap((e, element) =>
      e.kind === "busbar"
        ? { element, column: rails[e.left]?.from ?? 0, y: g.railY(e.left) - linesOf(e) * lineHeight - 4 }
        : [],
    ),
  ].sort((a, b) => a.element - b.element);
  return (
    <div class="sld-sheet" style={{ width: `${g.width}px`, height: `${g.height}px` }}>
      <svg width={g.width} height={g.height} aria-hidden="true">
        <Rails picture={picture} geometry={g} present={present} />
        {uprights.map(({ element, column, top, bottom }, i) => {
          const [e, is] = [elements[element], present.standings[element]?.is ?? "unknown"];
          const [x, y] = [g.x(column), cellY(top) + drop];
          const wire = (net: number, from: number) => (
            <path class={`wire ${present.supplies[net] ?? ""}`} d={`M${x} ${from}V${g.railY(net)}`} />
          );
          if (!e) return <g key={i}>{wire(top, g.railY(bottom))}</g>;
          return (
            <g key={i}>
              {e.kind !== "source" && wire(top, y - reach[e.kind])}
              {e.kind !== "feeder" && wire(bottom, y + reach[e.kind])}
              <g class={`symbol ${is}`} transform={`translate(${x} ${y})`}>
                <ElementSymbol kind={e.kind} is={is} />
              </g>
            </g>
          );
        })}
      </svg>
      <ul>
        {words.map(({ element, column, y }) => {
          const [e, standing] = [elements[element], present.standings[element]];
          const place = { left: `${g.x(column) + inset - 2}px`, top: `${y}px`, width: `${g.room(column)}px` };
          return (
            e &&
            standing && (
              <li key={element} style={place} aria-label={e.name ? `${e.kind} ${e.name}` : e.kind}>
                <Words element={e} standing={standing} {...live} />
              </li>
            )
          );
        })}
      </ul>
    </div>
  );
}

/** The horizontal lines, with a dot wherever a wire joins one and does not just cross it. */
function Rails({ picture, geometry: g, present }: Pick<DrawingProps, "picture" | "geometry" | "present">) {
  const busbars = new Set(picture.elements.filter(({ kind }) => kind === "busbar").map(({ left }) => left));
  return picture.rails.map(({ from, to }, net) => {
    const busbar = busbars.has(net);
    if (from === to && !busbar) return null;
    const joins = picture.uprights.filter(({ top, bottom }) => top === net || bottom === net);
    const [left, right, y] = [g.x(from) - (busbar ? 12 : 0), g.x(to) + (busbar ? 12 : 0), g.railY(net)];
    return (
      <g key={net} class={present.supplies[net]}>
        <path
          class={busbar ? "wire busbar" : "wire"}
          d={`M${left} ${y}H${busbar && from === to ? left + g.room(from) : right}`}
        />
        {(busbar || joins.length > 2) &&
          joins.map(({ column }, i) => <circle key={i} class="joint" cx={g.x(column)} cy={y} r={busbar ? 5 : 3.5} />)}
      </g>
    );
  });
}

type WordsProps = Pick<DrawingProps, "site" | "now" | "silent"> & { element: Element; standing: Standing };

function Words({ element, standing: { is, why }, site, now, silent }: WordsProps) {
  const alarms = alarmsOf(element, site);
  const worst = (["high", "medium", "low"] as const).find((p) => alarms.some(({ priority }) => priority === p));
  const asset = site.assets.find(({ name }) => name === element.asset);
  return (
    <>
      <strong title={nameOf(element)}>{nameOf(element)}</strong>
      <p>
        <span class={`sld-state ${is}`}>{stateWords[is]}</span>{" "}
        {worst && (
          <span title={alarms.map(({ text }) => text).join("\n")}>
            <PriorityBadge priority={worst} />
          </span>
        )}
      </p>
      {why && (isSwitch(element) || element.kind === "source") && (
        <p class="muted" title={why}>
          {why}
        </p>
      )}
      {asset && <StateLabel state={silent ? "unknown" : asset.state} />}
      {element.show?.map((name) => {
        const point = pointOf(site.points, name);
        const reading = silent ? { problem: "not known" } : describeReading(point, valueOf(site, name), now);
        return (
          <p key={name} class="sld-reading" title={labelOf(point)}>
            <span class="muted">{labelOf(point)}</span> <ReadingText point={point} reading={reading} />
          </p>
        );
      })}
    </>
  );
}
