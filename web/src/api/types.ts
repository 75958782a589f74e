// Short names for what the API gives. Times are RFC 3339 strings.
import type { Answer } from "./operations";

export const roles = ["viewer", "operator", "admin"] as const;
export type Access = Pick<Session, "role" | "scope" | "may_switch">;
export type Role = Session["role"];
export const rolePowers: Record<Role, string> = {
  viewer: "A viewer reads everything about the sites, and changes nothing.",
  operator: "An operator handles alarms and tickets, corrects history, tags sites and changes rules.",
  admin:
    "An admin does all that an operator does, and manages sites' access, users, tokens, notifications and retention.",
};
export type Priority = Alarm["priority"];
export type AssetState = Asset["state"];
export type Session = Answer<"GET /session">;
export type Point = Site["points"][number];
export type Value = Site["values"][string];
export type Alarm = Site["alarms"][number];
export type Asset = Site["assets"][number];
export type Site = Answer<"GET /sites/{site}"> & Required<Pick<Answer<"GET /sites/{site}">, "values">>;
export type SiteEvent = EventPage["events"][number];
export type EventPage = Answer<"GET /events">;
export type EventCounts = Answer<"GET /events/counts">;
export interface LiveMessage {
  type: string;
  now: string;
  sites?: (Partial<Site> & { id: string })[];
  events?: SiteEvent[];
}

export type Series = Omit<Answer<"GET /sites/{site}/series">, "points"> & { points: [string, number | null][] };
/** Percentages; null where the divisor is zero. */
export type Figures = Answer<"GET /indices">;
export type StateHistory = Answer<"GET /sites/{site}/assets/{asset}/states">;
/** A value with its 90% interval. */
export type Estimate = NonNullable<Risk["failure_rate"]>;
export type Chances = NonNullable<Risk["outage"]>;
/** Rates are per hour and chances are fractions. */
export type Risk = Answer<"GET /sites/{site}/assets/{asset}/risk">;
export type Overview = Answer<"GET /overview">;
export type Credentials = Answer<"POST /sites">;
export type Account = Answer<"GET /users">["users"][number];
export type Token = Answer<"GET /tokens">["tokens"][number];
