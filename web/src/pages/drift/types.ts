// The shapes of docs/drift.md.
import type { Point } from "../../api/types";

export type DriftState = "learning" | "normal" | "drifting" | "repaired" | "unfamiliar" | "missing_point";

export interface Relation {
  id: number;
  /** Empty if it is for one asset. */
  kind: string;
  direction: "above" | "below" | "both";
}

export interface Hour {
  t: string;
  x: number;
  y: number;
  expected: number | null;
  margin: number | null;
  drifting?: boolean;
  repaired?: boolean;
}

export interface Watch {
  relation: Relation;
  asset: string;
  y: Point;
  x: Point;
  state: DriftState;
  text: string;
  warning: boolean;
  since: string | null;
  band: [x: number, low: number, high: number][][];
  hours: Hour[];
}

export interface Suggestion {
  asset: string;
  y: string;
  x: string;
}

export interface SiteWatches {
  watches: Watch[];
  suggestions: Suggestion[];
}
