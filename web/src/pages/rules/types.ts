// The shapes of docs/rule-builder.md.
import type { AssetState, Point } from "../../api/types";

export type Kind = "alarm" | "port" | "channel" | "asset" | "output";

export interface KeyValue {
  key: string;
  value: string;
}

export interface Tree {
  op: string;
  terms?: Tree[];
  point?: string;
  limit: number;
  window?: string;
}

export interface Entry {
  kind: Kind;
  name: string;
  fields: KeyValue[];
  trees?: Record<string, Tree>;
}

export interface Edit {
  kind: Kind | "device";
  name?: string;
  fields?: KeyValue[];
  remove?: boolean;
  bus?: KeyValue[];
  profile?: string;
}

export interface Problem {
  file?: string;
  line?: number;
  kind?: string;
  name?: string;
  key?: string;
  cause: string;
}

export interface Bus {
  name: string;
  address: string;
  devices: Omit<Entry, "kind">[];
}

export interface Setup {
  base: number;
  pending: boolean;
  text: string;
  points: Point[];
  entries: Entry[];
  buses: Bus[];
  profiles: string[];
  problems: Problem[];
  diff: string[];
}

export interface AlarmRun {
  count: number;
  seconds: number;
  firings: { from: string; to: string | null }[];
  coverage: number;
}

export interface AssetRun {
  hours: Record<AssetState, number>;
  starts: number;
  failed_starts: number;
}

export interface Pair<T> {
  name: string;
  draft: T | null;
  present: T | null;
}

export interface Replay {
  from: string;
  to: string;
  alarms: Pair<AlarmRun>[];
  assets: Pair<AssetRun>[];
  points: { name: string; readings: number; coverage: number; thinned: number; deadband: boolean }[];
}

export interface Order {
  site?: string;
  tag?: string;
  edits?: Edit[];
  text?: string;
  base?: number;
  restore?: number;
  undo_revision?: number;
  undo_rollout?: number;
}

export interface Plan {
  site: string;
  base: number;
  action: string;
  reason: string;
  diff: string[];
}

export interface Rollout {
  id: number;
  created: string;
  author: string;
  comment: string;
  tag: string;
  undoes: number;
  sites?: { site: string; revision: number; status: string; reason: string }[];
}

export interface Revision {
  number: number;
  created: string;
  source: string;
  author: string;
  comment: string;
  base: number;
  status: string;
  reason: string;
  running: boolean;
}

export interface RowNote {
  sheet?: string;
  row?: number;
  cause: string;
}

export interface MapPoint {
  name: string;
  table: string;
  address: number;
  type: string;
  bit?: number;
  scale: number;
  unit?: string;
  description?: string;
}

export interface RegisterMap {
  points: MapPoint[] | null;
  unused: RowNote[] | null;
  notes: RowNote[] | null;
  profile?: string;
}

export interface Output {
  name: string;
  point: string;
  on: number | null;
  off: number | null;
  rule?: string;
}

export interface Command {
  id: string;
  output?: string;
  on?: boolean;
  by: string;
  created: string;
  status: string;
  result: string;
}

/** What a SITE has if its gateway reports it. */
export interface Gateway {
  version?: string;
  outputs?: { name: string }[];
  health?: {
    t: string;
    modem?: { sim: string; registration: string; signal: number | null; waiting: number; problem?: string };
    outbox_bytes: number;
    outbox_cap: number;
    disk_free: number;
    disk_size: number;
  } | null;
}
