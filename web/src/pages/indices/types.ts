import type { Answer, Item } from "../../api/operations";

export type { Figures } from "../../api/types";

export type Supply = NonNullable<Answer<"GET /indices">["supply"]>;
export type AssetName = Pick<AssetInfo, "site" | "asset">;
export type AssetInfo = Omit<Answer<"GET /assets">["assets"][number], "counter">;
export type Report = Answer<"GET /indices/report">;
export type Correction = Answer<"GET /corrections">["corrections"][number];
export type Interval = IntervalPage["intervals"][number];
export type IntervalPage = Answer<"GET /indices/intervals">;
export type NotedHistory = Answer<"GET /sites/{site}/assets/{asset}/states">;
export type Problem = Item<Preview["problems"]>;
export type LogAsset = Preview["assets"][number];
export type Preview = Answer<"POST /imports/preview">;
export type Import = Answer<"GET /imports">["imports"][number];
export type SiteReport = Answer<"GET /indices/sites">;
