import type { Answer } from "../../api/operations";

export type SiteWatches = Answer<"GET /sites/{site}/drift">;
export type Watch = SiteWatches["watches"][number];
export type WatchedReading = Watch["readings"][number];
export type Frame = WatchedReading["frames"][number];
export type Suggestion = SiteWatches["suggestions"][number];
export type KindProposal = Answer<"GET /drift/proposals">["kinds"][number];
