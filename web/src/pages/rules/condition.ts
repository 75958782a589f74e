// A condition while it is being built, and how it is written and read out.
import type { Point } from "../../api/types";
import { labelOf, pointNamed, unitOf } from "../../model/reading";
import type { Tree } from "./types";

/** A group if it has terms, otherwise a test. The limit is as typed. */
export interface Term {
  op: string;
  terms?: Term[];
  point: string;
  limit: string;
  window: string;
}

/** With a group, the text follows from it. Without one, the text is typed. */
export interface Condition {
  text: string;
  group?: Term;
}

export const tests: Record<string, string> = {
  ">": "is above",
  ">=": "is at least",
  "<": "is below",
  "<=": "is at most",
  "==": "equals",
  "!=": "is not",
  on: "is on",
  off: "is off",
  rises: "rises by over",
  falls: "falls by over",
  stuck: "is stuck within",
};

export const hasLimit = (op: string) => op !== "on" && op !== "off";
export const hasWindow = (op: string) => ["rises", "falls", "stuck"].includes(op);

export const newTest = (): Term => ({ op: ">", point: "", limit: "", window: "10m" });
export const newGroup = (op: string, terms = [newTest()]): Term => ({ ...newTest(), op, terms });
export const built = (group: Term): Condition => ({ text: write(group), group });

function termOf({ op, terms, point = "", limit, window = "10m" }: Tree): Term {
  return { op, terms: terms?.map(termOf), point, limit: hasLimit(op) ? String(limit) : "", window };
}

/** A condition of the site file. Its text stays as it was written until it is changed. */
export function conditionOf(text = "", tree?: Tree): Condition {
  if (!tree) return text ? { text } : built(newGroup("and", []));
  return { text, group: tree.terms ? termOf(tree) : newGroup("and", [termOf(tree)]) };
}

const negated = (limit: string) => String(-Number(limit));

function join(term: Term, test: (term: Term) => string): string {
  if (!term.terms) return test(term);
  const { terms } = term;
  const parts = terms.map((inner) => {
    const text = join(inner, test);
    return inner.terms && text && terms.length > 1 ? `(${text})` : text;
  });
  return parts.filter(Boolean).join(` ${term.op} `);
}

/** In the language of the site file. */
export function write(group: Term): string {
  return join(group, ({ op, point, limit, window }) => {
    const forms: Record<string, string> = {
      on: point,
      off: `not ${point}`,
      rises: `rate(${point}, ${window}) > ${limit}`,
      falls: `rate(${point}, ${window}) < ${negated(limit)}`,
      stuck: `stuck(${point}, ${window}, ${limit})`,
    };
    return forms[op] ?? `${point} ${op} ${limit}`;
  });
}

export function unitNamed(points: Point[], name: string): string {
  return unitOf(pointNamed(points, name));
}

/** Such as "is Dry run", if the test is for one value and that has a name. */
export function stateTested({ states = {}, bool }: Point, op: string, limit: string): string | undefined {
  if (op === "on" && !bool) return states[0] && `is not ${states[0]}`; // any value but 0 is on
  const value = { on: 1, off: 0, "==": Number(limit), "!=": Number(limit) }[op];
  const name = value === undefined || (hasLimit(op) && limit === "") ? undefined : states[value];
  return name && `${op === "!=" ? "is not" : "is"} ${name}`;
}

export function inWords({ text, group }: Condition, points: Point[]): string {
  if (!group) return text;
  return join(group, ({ op, point, limit, window }) => {
    const about = pointNamed(points, point);
    const state = stateTested(about, op, limit);
    if (state) return `${labelOf(about)} ${state}`;
    const span = hasWindow(op) && `${op === "stuck" ? "for" : "in"} ${window}`;
    return [labelOf(about), tests[op], hasLimit(op) && limit, hasLimit(op) && unitOf(about), span]
      .filter(Boolean)
      .join(" ");
  });
}

/** What is still to be filled in, if anything. */
export function unfinished(term: Term | undefined): string | undefined {
  if (!term) return undefined;
  if (term.terms) return term.terms.map(unfinished).find(Boolean);
  if (!term.point) return "Choose a point.";
  if (hasLimit(term.op) && term.limit === "") return `Give a limit for ${term.point}.`;
  return hasWindow(term.op) && !term.window ? `Give a time for ${term.point}.` : undefined;
}

/** The condition's only test, if that is an upper or a lower limit. */
export function loneLimit({ group }: Condition): Term | undefined {
  const test = group?.terms?.length === 1 ? group.terms[0] : undefined;
  return test && /^[<>]/.test(test.op) ? test : undefined;
}

const inward = (test: Term) => (test.op.startsWith("<") ? 1 : -1);
/** Drops the error of adding two decimals. */
const tidy = (n: number) => String(Number(n.toPrecision(12)));

/** The condition that holds once the value is back inside its limit by the margin. */
export function withMargin(test: Term, margin: string): Condition {
  const limit = tidy(Number(test.limit) + inward(test) * Number(margin));
  return built(newGroup("and", [{ ...test, op: inward(test) > 0 ? ">" : "<", limit }]));
}

/** The reverse of withMargin; undefined if it could not have given `clear`. */
export function marginOf(when: Condition, clear: Condition): string | undefined {
  const [raise, restore] = [loneLimit(when), loneLimit(clear)];
  if (!raise || restore?.point !== raise.point || restore.op !== (inward(raise) > 0 ? ">" : "<")) return undefined;
  const margin = inward(raise) * (Number(restore.limit) - Number(raise.limit));
  return margin >= 0 ? tidy(margin) : undefined;
}
