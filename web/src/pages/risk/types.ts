import type { Answer, Body } from "../../api/operations";

export type Ranking = Answer<"GET /risk">;
export type RankedAsset = Ranking["assets"][number];
export type TrackRecord = Answer<"GET /track-record">;
export type PastWarning = TrackRecord["warnings"][number];
export type YieldList = Answer<"GET /yields">;
export type Yield = YieldList["yields"][number];
export type Upload = Answer<"GET /recordings/{upload}">;
export type Job = NonNullable<Upload["job"]>;
export type Contents = Answer<"POST /recordings/{upload}/contents">;
export type Imported = Answer<"POST /sites/{site}/readings/preview">;

/** An upload that has been read. `ready` is false while it is read again in another format. */
export interface Recording {
  file: Upload;
  format: Body<"POST /recordings/{upload}/contents">;
  contents: Contents;
  ready: boolean;
}
