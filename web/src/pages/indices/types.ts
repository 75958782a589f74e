// The answers that docs/indices.md and docs/history.md describe.
import type { AssetState, Figures as BasicFigures, StateHistory } from "../../api/types";

export interface Supply {
  saifi: number;
  saidi: number;
  caidi: number | null;
  asai: number;
  maifi: number;
  customers: number;
}

export interface Figures extends BasicFigures {
  system_af: number | null;
  for: number | null;
  fof: number | null;
  pof: number | null;
  eaf: number | null;
  capacity_factor: number | null;
  energy: number | null;
  failures: number;
  mtbf: number | null;
  mttr: number | null;
  supply: Supply | null;
}

export interface AssetName {
  site: string;
  asset: string;
}

export interface AssetInfo extends AssetName {
  site_name: string;
  kind: string;
  timezone: string;
  capacity: number;
  customers: number;
}

export interface Report {
  figures: Figures;
  periods: { date: string; figures: Figures }[];
  assets: (AssetInfo & { figures: Figures })[];
  causes: { cause: string; hours: number }[];
}

export interface Correction extends AssetName {
  id: number;
  kind: "planned" | "interval" | "outage";
  from: string;
  to: string | null;
  state: AssetState | "";
  cause: string;
  derating: number;
  reason: string;
  author: string;
  created: string;
  withdrawn: string | null;
  withdrawn_by: string;
}

interface Remarked {
  from: string;
  to: string;
  state: AssetState;
  recorded: AssetState;
  cause: string;
  derating: number;
}

export interface Interval extends AssetName, Remarked {
  site_name: string;
  timezone: string;
  customers: number;
  import?: number;
  correction?: Correction;
}

export interface IntervalPage {
  intervals: Interval[];
  total: number;
  hours: number;
}

export interface NotedHistory extends StateHistory {
  notes: Remarked[];
}

export interface Problem {
  sheet?: string;
  row?: number;
  cause: string;
}

export interface LogAsset extends AssetName {
  name: string;
  new: boolean;
  rows: number;
  added: number;
  measured_hours: number;
  problem?: string;
}

export interface Preview {
  from: string;
  to: string;
  timezone: string;
  rows: number;
  added: number;
  changes: boolean;
  assets: LogAsset[];
  sample: (Omit<Remarked, "recorded" | "derating"> & { row: number; asset: string; customers: number | null })[];
  unusable: number;
  problems: Problem[];
  notes: Problem[];
  import?: number;
}

export interface Import {
  id: number;
  file: string;
  from: string;
  to: string;
  timezone: string;
  assets: number;
  rows: number;
  added: number;
  author: string;
  created: string;
  undone: string | null;
  undone_by: string;
}
