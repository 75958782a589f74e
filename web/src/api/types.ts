// The shapes of docs/api.md. Times are RFC 3339 strings.

export const roles = ["viewer", "operator", "admin"] as const;
export type Role = (typeof roles)[number];
export const rolePowers: Record<Role, string> = {
  viewer: "A viewer reads everything about the sites, and changes nothing.",
  operator: "An operator handles alarms and tickets, corrects history, tags sites, changes rules and switches outputs.",
  admin:
    "An admin does all that an operator does, and manages sites' access, users, tokens, notifications and retention.",
};
export type Priority = "low" | "medium" | "high";
export type AssetState =
  "in_service" | "reserve" | "no_resource" | "forced_outage" | "maintenance_outage" | "planned_outage" | "unknown";

export interface Session {
  name: string;
  role: Role;
  simulated: boolean;
}

export interface Point {
  name: string;
  unit?: string;
  bool?: boolean;
  /** The longest normal gap between readings, in seconds. */
  every?: number;
}

export interface Value {
  v: number | null;
  t: string;
  quality?: string;
}

export interface Alarm {
  name: string;
  priority: Priority;
  text: string;
  since: string;
}

export interface Asset {
  name: string;
  kind?: string;
  state: AssetState;
  since: string | null;
}

export interface Site {
  id: string;
  name: string;
  timezone: string;
  tags: string[];
  connected: boolean;
  last_seen: string | null;
  backlog: number;
  revoked: string | null;
  /** Of its gateway. */
  version?: string;
  points: Point[];
  values: Record<string, Value>;
  alarms: Alarm[];
  assets: Asset[];
}

export interface SiteEvent {
  id: number;
  t: string;
  site: string;
  type: string;
  text: string;
  name?: string;
  priority?: Priority;
  doubtful?: boolean;
  detail?: unknown;
}

export interface EventPage {
  events: SiteEvent[];
  next: string | null;
}

export interface EventCounts {
  step: number;
  t: string[];
  counts: Record<string, number[]>;
}

export interface LiveMessage {
  type: string;
  now: string;
  sites?: (Partial<Site> & { id: string })[];
  events?: SiteEvent[];
}

export interface Series {
  points: [string, number | null][];
  min?: (number | null)[];
  max?: (number | null)[];
  coarse?: boolean;
}

/** Percentages; null where the divisor is zero. */
export interface Figures {
  af: number | null;
  uf: number | null;
  sf: number | null;
  sr: number | null;
  coverage: number | null;
  hours: Record<AssetState, number>;
  starts: { attempted: number; successful: number };
  assets: number;
}

export interface StateHistory {
  intervals: { from: string; to: string; state: AssetState }[];
  starts: { t: string; ok: boolean }[];
}

/** A value with its 90% interval. */
export interface Estimate {
  value: number;
  low: number;
  high: number;
}

export type Chances = Record<"day" | "week" | "month", Estimate | null>;

/** Rates are per hour and chances are fractions. */
export interface Risk {
  state: AssetState;
  failures: number;
  available_hours: number;
  repairs: number;
  outage_hours: number;
  failure_rate: Estimate | null;
  repair_rate: Estimate | null;
  outage: Chances | null;
  restored: Chances | null;
  peers?: number;
  too_little_history?: boolean;
  too_few_repairs?: boolean;
}

export interface Overview {
  step: number;
  t: string[];
  energy: (number | null)[];
  /** The commonest first; empty if the fleet has one kind. */
  energy_by_kind: { kind: string; meters: number; energy: (number | null)[] }[];
  running: (number | null)[];
  alarms: (number | null)[];
}

export interface Credentials {
  id: string;
  password: string;
  url: string;
  enroll: string;
}

export interface Account {
  name: string;
  role: Role;
  created: string;
}

export interface Token extends Account {
  id: string | number;
}
