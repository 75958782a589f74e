import { get, reasonOf } from "../../api/client";
import { useResource } from "../../api/resource";
import { hours } from "../../model/format";
import { odds } from "../../model/risk";
import { Copyable } from "../../ui/form";
import { Failure, Loaded, Panel } from "../../ui/panel";
import { navigate, useQuery, useTitle } from "../../ui/router";
import { useMay } from "../../ui/session";
import { SiteLink } from "../../ui/site";
import { Status } from "../../ui/status";
import { Outlook, Weaknesses } from "./analysis";
import { BlockDiagram } from "./diagram";
import { Crumbs, Notes, RiskFigure, Standing, useFollowedModels } from "./shared";
import type { Analysis, Diagram, Model } from "./types";
import { WhatIf } from "./what-if";

export function ModelPage({ route }: { route: string }) {
  const resource = useFollowedModels<Model>(route, "", (model) => model.sites);
  const operator = useMay("operator");
  const model = resource.data;
  useTitle(model?.name ?? "Model");
  if (!model) return <Loaded resource={resource}>{() => null}</Loaded>;
  return (
    <>
      <Crumbs title={model.name}>
        {model.sites.slice(0, 5).map((id) => (
          <SiteLink key={id} id={id} />
        ))}
        <div class="tools">
          <span class="note">
            Version {model.version}, by {model.author}
          </span>
          {operator && (
            <button type="button" onClick={() => navigate(`${route}/edit`)}>
              Edit
            </button>
          )}
        </div>
      </Crumbs>
      <Failure reason={resource.error} retry={resource.reload} />
      <div class="model-top">
        <Present model={model} />
        {model.diagram && (
          <Panel title="Diagram">
            <BlockDiagram diagram={model.diagram} components={model.components} />
          </Panel>
        )}
      </div>
      {model.diagram && model.risk !== null && <Ahead model={model} diagram={model.diagram} />}
      <details class="panel">
        <summary>The model's text</summary>
        <Copyable text={model.definition.text} />
      </details>
    </>
  );
}

function Present({ model }: { model: Model }) {
  const { storm, doubts, restore, risk_if_out } = model;
  return (
    <Panel title="Now" tools={<Standing model={model} />}>
      <div class="present live-data">
        <Failure reason={model.problem && reasonOf(model.problem)} />
        <RiskFigure model={model} />
        {storm ? (
          <Status shape="diamond" tone="medium">
            Storm ({storm.why}), expected for {hours(storm.hours)}
          </Status>
        ) : (
          <p class="muted">Normal weather{restore.length === 0 && doubts.length === 0 && ", and nothing is out"}.</p>
        )}
        {model.warned.map((asset) => (
          <Status key={asset} shape="diamond" tone="medium">
            {asset} is under warning, which raises its failure rate
          </Status>
        ))}
        {doubts.map((doubt) => (
          <Status key={doubt} shape="question" tone="offline">
            {doubt}
          </Status>
        ))}
        {risk_if_out !== undefined && <p>If all that is in doubt were out, the risk would be {odds(risk_if_out)}.</p>}
        {restore.length > 0 && (
          <table>
            <thead>
              <tr>
                <th>Restore first</th>
                <th class="number">Risk then</th>
              </tr>
            </thead>
            <tbody>
              {restore.map(({ name, state, risk }) => (
                <tr key={name}>
                  <td class="text">
                    {name} <span class="note">{state.replace("_", " ")}</span>
                  </td>
                  <td class="number">{odds(risk)}</td>
                </tr>
              ))}
            </tbody>
          </table>
        )}
        <Notes notes={model.notes} />
      </div>
    </Panel>
  );
}

function Ahead({ model, diagram }: { model: Model; diagram: Diagram }) {
  const { horizon } = model.definition;
  const ahead = Number(useQuery().get("hours")) || horizon;
  // A new state dims the old curves and loads at once. Drifting rates and loads can wait their turn.
  const states = model.components.map((c) => [c.state, c.units.map((unit) => unit.state)]);
  const analysis = useResource(
    JSON.stringify([ahead, model.version, model.storm?.why, model.warned, states]),
    (signal) => get<Analysis>(`/models/${model.id}/analysis`, { hours: ahead }, signal),
    { when: model.revision, gapMs: 3000 },
  );
  return (
    <>
      <Outlook analysis={analysis} ahead={ahead} horizon={horizon} />
      <WhatIf model={model} diagram={diagram} ahead={ahead} />
      {analysis.data && (
        <div class={analysis.loading ? "outdated" : undefined}>
          <Weaknesses analysis={analysis.data} />
        </div>
      )}
    </>
  );
}
