import type { Answer } from "../../api/operations";

export type DriftState = Watch["state"];
export type Relation = Watch["relation"];
export type Hour = Watch["hours"][number];
export type Watch = SiteWatches["watches"][number];
export type Suggestion = SiteWatches["suggestions"][number];
export type SiteWatches = Answer<"GET /sites/{site}/drift">;
