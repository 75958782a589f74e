// How to read a log: the flags of `cloud indices`, as fields.
import { useMemo } from "preact/hooks";
import { addDays } from "../../model/time";
import { Field, Select, type Option } from "../../ui/controls";
import { useSiteOptions } from "../../ui/site-options";

export const noChoices = {
  site: "",
  timezone: "",
  dates: "",
  first: "",
  last: "",
  kind: "",
  earlier: "",
  repeated_hour: "",
  unit: "",
  decimal: "",
  sheet: "",
  columns: "",
  states: "",
  where: "",
};

export type Choices = typeof noChoices;

const listed = (text: string) =>
  text
    .split(/[,;]/)
    .map((item) => item.trim())
    .filter(Boolean);

/** "a=b, c=d" as an object. */
function pairs(text: string): Record<string, string> {
  return Object.fromEntries(
    listed(text).map((item) => [item.split("=")[0]?.trim() ?? "", item.slice(item.indexOf("=") + 1).trim()]),
  );
}

/** The choices as the API takes them. */
export function optionsOf({ first, last, earlier, columns, states, where, ...rest }: Choices) {
  return {
    ...rest,
    from: first,
    replace: earlier === "remove",
    to: last && addDays(last, 1),
    columns: pairs(columns),
    states: pairs(states),
    where: listed(where),
  };
}

const labels: Record<string, string> = {
  dates: "Order of dates",
  timezone: "Time zone of its times",
  from: "First day covered",
  to: "Last day covered",
  "repeated-hour": "Repeated hour",
  unit: "Unit of durations",
  decimal: "Decimal mark",
  sheet: "Sheet",
  column: "Columns",
  state: "Words for states",
  where: "Only rows where",
};

/** Puts the names of the fields in place of the flags that a message speaks of. */
export function reword(message: string): string {
  return message
    .replace(/--dates dmy or --dates mdy|--dates ymd/, "--dates")
    .replace(/--decimal point or --decimal comma/, "--decimal")
    .replace(/--([a-z-]+)/g, (flag, name: string) => (labels[name] ? `the field “${labels[name]}”` : flag));
}

const fromFile: Option = ["", "As the file shows"];

export function ChoiceFields({ choices, onChange }: { choices: Choices; onChange: (choices: Choices) => void }) {
  const sites = useSiteOptions("Find each asset by its name");
  const zones = useMemo(() => ["UTC", ...Intl.supportedValuesOf("timeZone")].map((zone): Option => [zone, zone]), []);
  const set = (key: keyof Choices) => (value: string) => onChange({ ...choices, [key]: value });
  const menu = (key: keyof Choices, label: string | undefined = "", options: Option[]) => (
    <Field label={label}>
      <Select label={label} value={choices[key]} options={options} onChange={set(key)} />
    </Field>
  );
  const box = (key: keyof Choices, label: string | undefined = "", placeholder: string) => (
    <Field label={label}>
      <input value={choices[key]} placeholder={placeholder} onInput={(e) => set(key)(e.currentTarget.value)} />
    </Field>
  );
  const date = (key: "first" | "last", label: string | undefined = "") => (
    <Field label={label}>
      <input type="date" value={choices[key]} onChange={(e) => set(key)(e.currentTarget.value)} />
    </Field>
  );
  return (
    <>
      <div class="import-fields">
        {menu("site", "Site", sites)}
        {menu("timezone", labels.timezone, [["", "Each site's own"], ...zones])}
        {menu("dates", labels.dates, [
          fromFile,
          ["dmy", "Day first: 31/12/2025"],
          ["mdy", "Month first: 12/31/2025"],
          ["ymd", "Year first: 25/12/31"],
        ])}
        {date("first", labels.from)}
        {date("last", labels.to)}
        {box("kind", "Kind of its assets", "feeder")}
        {menu("earlier", "Earlier rows that it lacks", [
          ["", "Keep them"],
          ["remove", "Remove them"],
        ])}
      </div>
      <details class="indices-details">
        <summary>More fields</summary>
        <div class="import-fields">
          {box("columns", labels.column, "asset=Feeder, start=C")}
          {box("states", labels.state, "LS=planned_outage")}
          {box("where", labels.where, "Region=East")}
          {box("sheet", labels.sheet, "All")}
          {menu("unit", labels.unit, [fromFile, ["s", "Seconds"], ["min", "Minutes"], ["h", "Hours"], ["d", "Days"]])}
          {menu("decimal", labels.decimal, [fromFile, ["point", "Point: 1.5"], ["comma", "Comma: 1,5"]])}
          {menu("repeated_hour", labels["repeated-hour"], [
            fromFile,
            ["first", "Before the clocks went back"],
            ["second", "After the clocks went back"],
          ])}
        </div>
      </details>
    </>
  );
}
