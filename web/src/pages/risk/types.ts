import type { Answer } from "../../api/operations";

export type Ranking = Answer<"GET /risk">;
export type RankedAsset = Ranking["assets"][number];
export type TrackRecord = Answer<"GET /track-record">;
export type PastWarning = TrackRecord["warnings"][number];
export type YieldList = Answer<"GET /yields">;
export type Yield = YieldList["yields"][number];
