// The shapes of docs/risk.md and docs/live-models.md.
import type { AssetState, Chances, Estimate, Priority } from "../../api/types";

export interface Binding {
  component: string;
  assets: string[];
  rates: string;
  point?: string;
  scale?: number;
}

export interface Spec {
  name: string;
  text: string;
  limit: number;
  horizon: number;
  priority: Priority;
  bindings: Binding[];
  weather: { factor: number; point?: string; above: number; lasts: number };
}

export interface Block {
  label: string;
  kind: string;
  members?: number[];
  need?: number;
  units?: number;
  shared?: boolean;
}

export interface Slot {
  assets: number;
  point?: "output" | "load";
  rates?: string[];
}

export interface Diagram {
  system: number;
  blocks: Block[];
  slots: Slot[];
  demand?: number;
}

export interface Component {
  label: string;
  condition: "up" | "reduced" | "down";
  state?: string;
  load?: number;
  units: { asset: string; state: AssetState; unsure: boolean; age: number }[];
  life: string;
  repair?: string;
}

export interface Assessment {
  risk: number | null;
  hours: number;
  problem?: string;
  down: boolean;
  storm: { why: string; hours: number } | null;
  doubts: string[];
  risk_if_out?: number;
  restore: { name: string; state: string; risk: number }[];
  components: Component[];
  notes: string[];
}

export interface Saved {
  id: number;
  version: number;
  author: string;
  created: string;
}

export interface Summary extends Saved, Assessment {
  name: string;
  limit: number;
  priority: Priority;
  sites: string[];
  alarm: boolean;
  revision: number;
}

export interface Model extends Summary {
  definition: Spec;
  diagram?: Diagram;
}

export interface Checked {
  problem: { error: string; line?: number; component?: string } | null;
  diagram: Diagram | null;
  now: Assessment | null;
}

export interface Moment {
  t: number;
  risk: number;
  unavailability: number;
  expected_output?: number;
  shortfall?: number;
}

export interface Contingency {
  out: string[];
  probability: number;
  unavailability: number;
  deficiency?: number;
}

export interface Analysis {
  hours: number;
  curve: Moment[];
  low?: Moment[];
  high?: Moment[];
  importance: Record<string, number>;
  single: Contingency[];
  double: Contingency[];
  notes: string[];
}

export interface Comparison {
  present: Moment[];
  what_if: Moment[];
  notes: string[];
}

export interface Storm {
  tag: string;
  author: string;
  ends: string;
}

export interface RankedAsset {
  site: string;
  asset: string;
  kind: string;
  state: AssetState;
  failures: number;
  available_hours: number;
  failure_rate: Estimate | null;
  failure: Chances | null;
}

export interface Ranking {
  assets: RankedAsset[];
  total: number;
  kinds: string[];
}

export interface Fit {
  dist: string;
  mean?: number;
  shape?: number;
  aic: number;
  intervals: Record<string, [number | null, number | null] | undefined>;
  model: string;
}

export interface Fits extends Partial<Fit> {
  problem?: string;
  failures?: number;
  exposure?: number;
  rate_upper?: number;
  fits?: Fit[];
  not_fitted?: Record<string, string>;
}

export interface HistoryFits {
  assets: number;
  left_out: number;
  life: Fits;
  repair: Fits;
}
