import { get, path, reasonOf, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import type { Point, Site } from "../../api/types";
import { pointOf } from "../../model/diagram";
import { hours, number } from "../../model/format";
import { labelOf } from "../../model/reading";
import { odds } from "../../model/risk";
import { ActionButton } from "../../ui/buttons";
import { Loaded, Panel } from "../../ui/panel";
import { Link } from "../../ui/router";
import { useInventory } from "./site-diagram";

type Proposal = Answer<"GET /sites/{site}/diagram/model">;

/** The live model that the saved description gives, and the one button that makes it. */
export function ProposedModel({ site, version, unsaved }: { site: Site; version: number; unsaved: boolean }) {
  const route = path`/sites/${site.id}/diagram/model`;
  const load = (signal: AbortSignal) => get<Proposal>(route, {}, signal);
  const proposed = useResource(`${route} ${version}`, load, { when: useInventory(site) });
  return (
    <Panel title="Reliability model" note={`from version ${version}${unsaved ? ", without your unsaved changes" : ""}`}>
      <Loaded resource={proposed}>
        {({ problem, parts, text, digest, limit, model, current }) => (
          <div class="stacked">
            {problem ? (
              <p class="text">No model can be proposed. {reasonOf(problem)}.</p>
            ) : (
              <Parts points={site.points} parts={parts} text={text} />
            )}
            <div class="buttons">
              {!problem && !current && (
                <ActionButton
                  primary
                  label={model ? "Update the model" : "Create this model"}
                  action={() => send("PUT", route, { digest }).finally(proposed.reload)}
                />
              )}
              {model && <Link href={`/models/${model}`}>Open the model</Link>}
              {!problem && (
                <span class="note">
                  {!model &&
                    `It will raise an alarm above a risk of ${odds(limit)} in 24 h. You can change that later.`}
                  {model && current && "It was made from this diagram."}
                  {model &&
                    !current &&
                    "It was made before the diagram or its assets changed. An update replaces its text and its bindings, and keeps its other settings and its versions."}
                </span>
              )}
            </div>
          </div>
        )}
      </Loaded>
    </Panel>
  );
}

function Parts({ parts, text, points }: Pick<Proposal, "parts" | "text"> & { points: Point[] }) {
  return (
    <>
      <p>
        The station is up while every feeder has a path to a source. Any one path is taken to carry the whole load,
        switching to take no time, and nothing to fail but these:
      </p>
      <ul class="sld-parts">
        {parts.map(({ component, title, asset, fails, repair, guessed, age }) => (
          <li key={component} class="text">
            <strong>{reasonOf(title)}</strong>{" "}
            {asset ? `follows the asset ${asset}` : "has no asset, so it never shows as out"}. It fails {number(fails)}{" "}
            times a year, for {hours(repair)}
            {guessed && " (a guess: give it fails and repair)"}.
            {age &&
              ` Its paper wears out after about 40 years of normal ageing (a guess), by ${labelOf(pointOf(points, age))}.`}
          </li>
        ))}
      </ul>
      <details>
        <summary>The model's text</summary>
        <pre tabIndex={0} class="sld-text">
          {text}
        </pre>
      </details>
    </>
  );
}
