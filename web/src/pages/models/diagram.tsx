import type { VNode } from "preact";
import { path } from "../../api/client";
import { hours, number } from "../../model/format";
import { Link } from "../../ui/router";
import { StateLabel, Status } from "../../ui/status";
import type { Block, Component, Diagram } from "./types";

/** What a structure asks of its members, where the drawing does not show it. */
function rule({ kind, need = 0, members = [] }: Block, demand?: number): string | undefined {
  const text = {
    k_of_n: `${need} of ${members.length} needed`,
    weighted: `outputs must reach ${number(need)}`,
    sum: "outputs add up",
    max: "the highest output counts",
    min: "the lowest output counts",
  }[kind];
  return demand ? `${text ?? kind}, demand ${number(demand)}` : text;
}

export function BlockDiagram({ diagram, components }: { diagram: Diagram; components: Component[] }) {
  const drawn = new Set<number>();
  const draw = (index: number): VNode | null => {
    const block = diagram.blocks[index];
    if (!block) return null;
    // A shared structure is drawn once: written out at each use it could be enormous.
    if (!block.members || drawn.has(index)) {
      return <Leaf block={block} live={components.find(({ label }) => label === block.label)} />;
    }
    drawn.add(index);
    const inRow = block.kind === "series" || block.kind === "min";
    const caption = [block.shared && block.label, rule(block, index === diagram.system ? diagram.demand : 0)];
    return (
      <div class="structure" role="group" aria-label={block.kind.replaceAll("_", " ")}>
        <span class="note">{caption.filter(Boolean).join(": ")}</span>
        <div class={inRow ? "in-row" : "side-by-side"}>
          {block.members.map((member, i) => (
            <div key={i} class="branch">
              {draw(member)}
            </div>
          ))}
        </div>
      </div>
    );
  };
  return (
    <div class="diagram live-data" tabIndex={0} role="group" aria-label="Block diagram">
      <div class="branch">{draw(diagram.system)}</div>
    </div>
  );
}

const sourceOf = (source: string) => ({ file: "from the text", fit: "fitted" })[source] ?? `fitted ${source}`;

function Leaf({ block, live }: { block: Block; live?: Component }) {
  const kind = block.kind === "life" ? "" : block.kind.replaceAll("_", " ");
  const units = block.units ? `, ${block.need ?? 1} of ${block.units}` : "";
  return (
    <div class={`leaf ${live?.condition ?? "unbound"}`}>
      <div>
        <strong>{block.label}</strong>{" "}
        <span class="note">{[kind + units, block.shared && "shared"].filter(Boolean).join(", ")}</span>
      </div>
      {live?.state && (
        <Status shape={live.condition === "up" ? "dot" : "diamond"} tone={live.condition === "up" ? "quiet" : "medium"}>
          State: {live.state}
        </Status>
      )}
      {live?.units.map(({ asset, state, unsure, age }) => (
        <div key={asset} title={age > 0 ? `${hours(age)} into its present life or repair` : undefined}>
          <Link href={path`/risk/fit?asset=${asset}`}>{asset}</Link>{" "}
          <StateLabel state={state} prefix={unsure && state !== "unknown" ? "Was" : ""} />
        </div>
      ))}
      <span class="note">
        {live?.load !== undefined && `Load ${number(live.load)}. `}
        {live?.age !== undefined && `Life used: ${hours(live.age)}. `}
        {live ? `Rates ${sourceOf(live.life)}` : !block.members && "Not bound to an asset"}
        {live?.repair && live.repair !== live.life && `, repairs ${sourceOf(live.repair)}`}
      </span>
    </div>
  );
}
