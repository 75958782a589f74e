import { useState } from "preact/hooks";
import { send } from "../../api/client";
import type { Point, Site } from "../../api/types";
import { labelAndName, unitOf } from "../../model/reading";
import { dateOf, instant, iso } from "../../model/time";
import { Field, type Option } from "../../ui/controls";
import { FormDialog, FormSelect } from "../../ui/form";
import type { Suggestion } from "./types";

interface AddProps {
  site: Site;
  zone: string;
  suggestion?: Suggestion;
  onAdded: () => void;
  onClose: () => void;
}

type Part = "" | "watch" | "given";

const directions: Option[] = [
  ["both", "Above or below normal"],
  ["above", "Above normal"],
  ["below", "Below normal"],
];
const learnTimes: Option[] = [
  ["10d", "10 days"],
  ["30d", "30 days"],
  ["90d", "90 days"],
];
const tolerances: Option[] = [
  ["0.1", "One in ten years"],
  ["0.5", "One in two years"],
  ["2", "Two a year"],
  ["12", "One a month"],
];
const priorities: Option[] = [
  ["medium", "Medium"],
  ["high", "High"],
  ["low", "Low"],
];

function scopesOf(site: Site): Option[] {
  const kinds = new Set(site.assets.flatMap((asset) => asset.kind ?? []));
  return [
    ...site.assets.map(({ name }): Option => [JSON.stringify({ site: site.id, asset: name }), `${name}, at this site`]),
    ...[...kinds].map((kind): Option => [JSON.stringify({ kind }), `Every ${kind}, each on its own points`]),
    [JSON.stringify({ site: site.id }), "This site, whatever runs"],
  ];
}

export function AddRelation({ site, zone, suggestion, onAdded, onClose }: AddProps) {
  const [watch, setWatch] = useState(suggestion?.watch ?? []);
  const [given, setGiven] = useState(suggestion?.given ?? []);
  const assign = (name: string, part: Part) => {
    const placed = (names: string[], mine: boolean) => [...names.filter((n) => n !== name), ...(mine ? [name] : [])];
    setWatch(placed(watch, part === "watch"));
    setGiven(placed(given, part === "given"));
  };
  const submit = async (field: (name: string) => string) => {
    if (watch.length === 0) throw new Error("Tick a reading to watch.");
    await send("POST", "/drift", {
      ...(JSON.parse(field("scope")) as object),
      watch,
      given,
      direction: field("direction"),
      learn: field("learn"),
      false_per_year: Number(field("tolerance")),
      priority: field("priority"),
      from: field("from") ? iso(instant(`${field("from")}T00:00`, zone)) : undefined,
    });
    onAdded();
  };
  const scopes = scopesOf(site);
  const suggested = JSON.stringify({ site: site.id, asset: suggestion?.asset });
  const partOf = ({ name }: Point): Part => (watch.includes(name) ? "watch" : given.includes(name) ? "given" : "");
  return (
    <FormDialog title="Watch readings for drift" action="Watch" onSubmit={submit} onClose={onClose}>
      <PointChoices points={site.points.filter((point) => !point.bool)} partOf={partOf} onChange={assign} />
      <FormSelect label="For" name="scope" options={scopes} initial={suggestion ? suggested : scopes[0]?.[0]} />
      <div class="drift-settings">
        <FormSelect
          label="Warn when it is"
          name="direction"
          options={directions}
          initial={suggestion?.direction ?? "both"}
        />
        <FormSelect label="Learn for" name="learn" options={learnTimes} initial={`${suggestion?.learn_days ?? 30}d`} />
        <FormSelect label="False warnings tolerated" name="tolerance" options={tolerances} initial="0.5" />
        <FormSelect label="Priority" name="priority" options={priorities} initial="medium" />
      </div>
      <Field label="Start from (empty: the last two months or so)">
        <input type="date" name="from" max={dateOf(Date.now(), zone)} />
      </Field>
    </FormDialog>
  );
}

interface ChoicesProps {
  points: Point[];
  partOf: (point: Point) => Part;
  onChange: (name: string, part: Part) => void;
}

function PointChoices({ points, partOf, onChange }: ChoicesProps) {
  const box = (point: Point, part: Part, verb: string) => (
    <td>
      <input
        type="checkbox"
        aria-label={`${verb} ${labelAndName(point)}`}
        checked={partOf(point) === part}
        onChange={(event) => onChange(point.name, event.currentTarget.checked ? part : "")}
      />
    </td>
  );
  return (
    <div class="drift-points" tabIndex={0} role="group" aria-label="Points">
      <table>
        <thead>
          <tr>
            <th>Point</th>
            <th>Watch it</th>
            <th>A condition</th>
          </tr>
        </thead>
        <tbody>
          {points.map((point) => (
            <tr key={point.name}>
              <td>
                {labelAndName(point)} <span class="note">{unitOf(point)}</span>
              </td>
              {box(point, "watch", "Watch")}
              {box(point, "given", "Given")}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
