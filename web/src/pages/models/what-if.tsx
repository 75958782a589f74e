import { send } from "../../api/client";
import { useResource } from "../../api/resource";
import { plainOptions, Select, type Option } from "../../ui/controls";
import { Icon } from "../../ui/icon";
import { Loaded, Panel } from "../../ui/panel";
import { setQuery, useQuery } from "../../ui/router";
import { figuresOf } from "./analysis";
import { Curve } from "./curve";
import { Notes } from "./shared";
import type { Comparison, Diagram, Model } from "./types";

/** A spare for any other leaf would be a copy of the whole group. */
const takesSpare = ["life", "standby", "markov", "semi_markov", "reliability"];
const storms = [2, 6, 12, 24].map((h): Option => [String(h), `${h} h`]);

/** The choices are kept in the URL, and nothing is changed by them. */
export function WhatIf({ model, diagram, ahead }: { model: Model; diagram: Diagram; ahead: number }) {
  const query = useQuery();
  const chosen = { out: query.getAll("out"), spare: query.getAll("spare"), storm: query.getAll("storm") };
  const leaves = diagram.blocks.filter((block) => !block.members);
  const units = leaves.flatMap(({ label }) => {
    const assets = model.components.find((c) => c.label === label)?.units.map((unit) => unit.asset) ?? [];
    return assets.length > 1 ? assets : [label];
  });
  const spares = leaves.filter(({ kind }) => takesSpare.includes(kind)).map(({ label }) => label);
  const adder = (key: keyof typeof chosen, label: string, options: Option[]) => (
    <Select
      key={key + chosen[key].join()}
      label={label}
      value=""
      options={[["", `${label}…`], ...options]}
      onChange={(value) => setQuery({ [key]: key === "storm" ? value : [...chosen[key], value] }, true)}
    />
  );
  const chips = (key: keyof typeof chosen, text: (value: string) => string) =>
    chosen[key].map((value, i) => (
      <button
        key={key + String(i)}
        type="button"
        aria-label={`Undo: ${text(value)}`}
        onClick={() => setQuery({ [key]: chosen[key].filter((_, j) => j !== i) }, true)}
      >
        {text(value)} <Icon shape="cross" />
      </button>
    ));
  const counts = Object.fromEntries(chosen.spare.map((at) => [at, chosen.spare.filter((s) => s === at).length]));
  const change = { out: chosen.out, spares: counts, storm: Number(chosen.storm[0] ?? 0), hours: ahead };
  return (
    <Panel title="What if" note="a trial: the live model is not changed">
      <div class="toolbar">
        {adder("out", "Take a unit out", plainOptions(units.filter((unit) => !chosen.out.includes(unit))))}
        {spares.length > 0 && adder("spare", "Add a spare for", plainOptions(spares))}
        {adder("storm", "A storm lasting", storms)}
        {chips("out", (unit) => `${unit} out`)}
        {chips("spare", (unit) => `Spare for ${unit}`)}
        {chips("storm", (h) => `Storm of ${h} h`)}
      </div>
      {Object.values(chosen).flat().length > 0 && <Beside model={model} change={change} />}
    </Panel>
  );
}

function Beside({ model, change }: { model: Model; change: object }) {
  const compare = () => send<Comparison>("POST", `/models/${model.id}/what-if`, change);
  const comparison = useResource(JSON.stringify(change), compare, { when: model.revision, gapMs: 100 });
  return (
    <Loaded resource={comparison}>
      {({ present, what_if, notes }) => {
        const [now, then] = [present.at(-1), what_if.at(-1)];
        if (!now || !then) return null;
        return (
          <div class="model-columns what-if">
            <div>
              <table>
                <thead>
                  <tr>
                    <td />
                    <th class="number">As it is</th>
                    <th class="number">What if</th>
                  </tr>
                </thead>
                <tbody>
                  {figuresOf(now).map(([name, meaning, show]) => (
                    <tr key={name}>
                      <td>
                        {name} <span class="note">{meaning}</span>
                      </td>
                      <td class="number">{show(now)}</td>
                      <td class="number">
                        <strong>{show(then)}</strong>
                      </td>
                    </tr>
                  ))}
                </tbody>
              </table>
              <Notes notes={notes} />
            </div>
            <Curve
              measure={{ title: "Risk: as it is (solid) and what if (dashed)", of: (at) => at.risk }}
              curve={present}
              beside={what_if}
            />
          </div>
        );
      }}
    </Loaded>
  );
}
