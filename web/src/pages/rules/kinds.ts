// What each kind of entry has, and an entry while it is being edited.
import type { AssetState, Point } from "../../api/types";
import { pointNamed } from "../../model/reading";
import { stateLabels } from "../../model/states";
import type { Option } from "../../ui/controls";
import { built, conditionOf, loneLimit, marginOf, newGroup, unfinished, withMargin, type Condition } from "./condition";
import type { Entry, KeyValue, Kind } from "./types";

export interface Setting {
  key: string;
  label: string;
  type: "text" | "number" | "amount" | "duration" | "point" | "condition" | "restore" | "states" | "choice";
  hint?: string;
  /** For a choice; `fallback` is what the site file means by none. */
  options?: Option[];
  fallback?: string;
  optional?: boolean;
}

const name: Setting = { key: "name", label: "Name", type: "text" };
const point: Setting = { key: "point", label: "Point", type: "point" };
const delay: Setting = { key: "for", label: "Delay", type: "duration", hint: "How long it must last first." };
const clearDelay: Setting = { key: "clear_for", label: "Delay to restore", type: "duration" };
const unless: Setting = { key: "unless", label: "But not while", type: "condition", optional: true };
const choice = (key: string, label: string, fallback: string, options: Record<string, string>): Setting => ({
  key,
  label,
  type: "choice",
  fallback,
  options: Object.entries(options),
});
const priority = choice("priority", "Priority", "medium", { low: "Low", medium: "Medium", high: "High" });
const texts: Setting[] = [
  { key: "raised", label: "Text when raised", type: "text", hint: "What people are told. Say what to do." },
  { key: "restored", label: "Text when restored", type: "text" },
];

export const kinds: Record<Kind, { title: string; about: string; settings: Setting[] }> = {
  alarm: {
    title: "Alarms",
    about: "raised while a condition holds",
    settings: [
      { key: "when", label: "Raise when", type: "condition" },
      delay,
      unless,
      { key: "clear", label: "Restore", type: "restore" },
      clearDelay,
      priority,
      name,
      ...texts,
    ],
  },
  port: {
    title: "Ports",
    about: "numbered contacts, which can also be changed by SMS",
    settings: [
      { key: "port", label: "Number", type: "number" },
      point,
      choice("active", "Raise when it is", "high", { high: "High (on)", low: "Low (off)" }),
      { key: "debounce", label: "Debounce", type: "duration", hint: "How long either level must last." },
      priority,
      ...texts,
      choice("enabled", "In use", "true", { true: "Enabled", false: "Disabled" }),
    ],
  },
  channel: {
    title: "Channels",
    about: "values with a normal band",
    settings: [
      point,
      { key: "low", label: "Low limit", type: "amount" },
      { key: "high", label: "High limit", type: "amount" },
      { key: "hysteresis", label: "Hysteresis", type: "amount", hint: "How far back inside the value must come." },
      delay,
      unless,
      clearDelay,
      priority,
      name,
      { key: "low_text", label: "Text when low", type: "text" },
      { key: "high_text", label: "Text when high", type: "text" },
      { key: "normal_text", label: "Text when normal", type: "text" },
    ],
  },
  asset: {
    title: "Assets",
    about: "things whose availability is counted",
    settings: [
      name,
      { key: "kind", label: "Kind", type: "text", hint: "Such as pump or transformer." },
      {
        key: "states",
        label: "States",
        type: "states",
        hint: "The first that holds counts. If none does, it is in reserve.",
      },
      { key: "start.when", label: "Told to start when", type: "condition", optional: true },
      { key: "start.within", label: "Time to start", type: "duration", hint: "30 seconds if empty." },
      { key: "energy", label: "Energy counter", type: "point", optional: true },
    ],
  },
  output: {
    title: "Outputs",
    about: "things that can be switched",
    settings: [
      { ...point, hint: "A coil, a holding register or a GPIO output." },
      name,
      { key: "on", label: "Value for on", type: "amount", hint: "1 if empty." },
      { key: "off", label: "Value for off", type: "amount", hint: "0 if empty." },
      {
        key: "when",
        label: "Switch on when",
        type: "condition",
        optional: true,
        hint: "If empty, only people switch it.",
      },
      delay,
      { key: "clear", label: "Switch off", type: "restore" },
      { ...clearDelay, label: "Delay to switch off" },
    ],
  },
};

export const isKind = (text: string | null): text is Kind => text !== null && Object.hasOwn(kinds, text);

export const settableStates = (Object.keys(stateLabels) as AssetState[]).filter((state) => state !== "unknown");
export const isState = (key: string): key is AssetState => (settableStates as string[]).includes(key);
const isCondition = (key: string) => ["when", "clear", "unless", "start.when"].includes(key) || isState(key);

/** The spellings of a choice that the site file also takes. */
const synonyms: Record<string, Record<string, string>> = {
  active: { 1: "high", 0: "low" },
  enabled: { 1: "true", yes: "true", on: "true", 0: "false", no: "false", off: "false" },
};

export function chosen(key: string, value: string): string {
  return synonyms[key]?.[value.toLowerCase()] ?? value.toLowerCase();
}

export interface Form {
  values: Record<string, string>;
  conditions: Record<string, Condition>;
  states: AssetState[];
  /** How `clear` comes about: there is none, it follows from `margin`, or it is among the conditions. */
  restore: string;
  margin: string;
}

export const firstTest = () => built(newGroup("and"));

export function formOf(kind: Kind, entry: Entry | undefined, others: Entry[]): Form {
  const form: Form = { values: {}, conditions: {}, states: [], restore: "ends", margin: "" };
  for (const { key, value } of entry?.fields ?? []) {
    if (isCondition(key)) form.conditions[key] = conditionOf(value, entry?.trees?.[key]);
    else form.values[key] = value;
    if (isState(key)) form.states.push(key);
  }
  const { when, clear } = form.conditions;
  const margin = when && clear && marginOf(when, clear);
  if (clear) Object.assign(form, margin ? { restore: "margin", margin } : { restore: "own" });
  if (entry) return form;
  if (kind === "alarm") form.conditions.when = firstTest();
  if (kind === "asset") form.states = ["forced_outage", "in_service"];
  for (const state of form.states) form.conditions[state] = firstTest();
  if (kind === "port") {
    form.values.port = String(
      1 + Math.max(0, ...others.map((other) => (other.kind === "port" && Number(other.name)) || 0)),
    );
  }
  return form;
}

/** A name for an entry that is given none, after its point. */
export function suggestedName({ values, conditions }: Form): string {
  const test = conditions.when?.group?.terms?.[0];
  const side = values.point ? "" : test?.op.startsWith("<") ? "_low" : test?.op.startsWith(">") ? "_high" : "";
  const subject = (values.point ?? test?.point)?.split(".").pop();
  return subject ? subject + side : "";
}

/** What a test is called when it holds, and when it has ended. None names the limit, which may be changed later. */
const wordings: Record<string, [string, string]> = {
  ">": ["is high", "is back to normal"],
  ">=": ["is high", "is back to normal"],
  "<": ["is low", "is back to normal"],
  "<=": ["is low", "is back to normal"],
  on: ["is on", "is off"],
  off: ["is off", "is on"],
  rises: ["is rising fast", "has stopped rising fast"],
  falls: ["is falling fast", "has stopped falling fast"],
  stuck: ["is stuck", "is moving again"],
};

/**
 * Texts for a new alarm on one labelled point, by key. A point with named states needs none, since the gateway
 * then tells its state.
 */
export function suggestedTexts({ conditions }: Form, points: Point[]): Record<string, string> {
  const [test, another] = conditions.when?.group?.terms ?? [];
  const wording = test && !another && wordings[test.op];
  if (!wording) return {};
  const { label, states } = pointNamed(points, test.point);
  return label && !states ? { raised: `${label} ${wording[0]}`, restored: `${label} ${wording[1]}` } : {};
}

/** The conditions that the entry is to have, by key. */
function conditionsOf(form: Form): Record<string, Condition> {
  const { clear, ...rest } = form.conditions;
  const limit = rest.when && loneLimit(rest.when);
  const kept = Object.entries(rest).filter(([key]) => !isState(key) || form.states.includes(key));
  if (form.restore === "own" && clear) kept.push(["clear", clear]);
  if (form.restore === "margin" && limit && form.margin) kept.push(["clear", withMargin(limit, form.margin)]);
  return Object.fromEntries(kept);
}

/** What must be filled in before the entry is worth checking, by key. */
export function blanksOf(kind: Kind, form: Form): Record<string, string> {
  const blanks: Record<string, string> = {};
  for (const [key, { text, group }] of Object.entries(conditionsOf(form))) {
    const needed = isState(key) || (kind === "alarm" && key === "when");
    const blank = unfinished(group) ?? (needed && !text.trim() && "Add a test.");
    if (blank) blanks[key] = blank;
  }
  if (kinds[kind].settings.some(({ key }) => key === "point") && !form.values.point) blanks.point = "Choose a point.";
  if (form.restore === "margin" && form.conditions.when) {
    if (!loneLimit(form.conditions.when)) blanks.clear = "Hysteresis needs a single limit above. Choose another way.";
    else if (!(Number(form.margin) > 0)) blanks.clear = "Give a hysteresis above 0.";
  }
  return blanks;
}

/** The entry's fields, with `suggested` for those left empty. Those that the form does not show are kept. */
export function fieldsFrom(kind: Kind, form: Form, suggested: Record<string, string>): KeyValue[] {
  const all = { ...form.values };
  for (const [key, { text }] of Object.entries(conditionsOf(form))) all[key] = text;
  for (const [key, value] of Object.entries(suggested)) {
    if (!all[key]?.trim()) all[key] = value;
  }
  const shown = kinds[kind].settings.flatMap(({ key, type }): string[] => (type === "states" ? form.states : [key]));
  const keys = new Set(["name", ...shown, ...Object.keys(all)]);
  return [...keys].map((key) => ({ key, value: all[key] ?? "" })).filter(({ value }) => value.trim());
}
