import { get } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";

export type Template = Answer<"GET /templates">["templates"][number];
export type TemplateView = Answer<"GET /templates/{template}">;
export type Follower = TemplateView["sites"][number];
export type ImportPlan = Answer<"POST /site-imports/preview">;
export type Enrolments = Answer<"POST /enrolments">;

export const useTemplates = () =>
  useResource("templates", async (signal) => (await get<Answer<"GET /templates">>("/templates", {}, signal)).templates);

/** The variables that a template's text names, in order. */
export const variablesOf = (text: string) => [
  ...new Set([...text.matchAll(/\{\{ *([A-Za-z]\w{0,39}) *\}\}/g)].map((match) => match[1] ?? "")),
];

/** Leaves out the names that have no value. */
export const filled = (names: string[], valueOf: (name: string) => string | undefined) =>
  Object.fromEntries(
    names.map((name): [string, string] => [name, valueOf(name)?.trim() ?? ""]).filter(([, value]) => value),
  );
