import type { Answer, Body, Item } from "../../api/operations";
import type { Site } from "../../api/types";

export type Kind = "alarm" | "port" | "channel" | "asset" | "output";

export type KeyValue = Entry["fields"][number];
export type Tree = NonNullable<Entry["trees"]>[string];
export type Entry = Answer<"GET /sites/{site}/setup">["entries"][number] & { kind: Kind };
export type Edit = Item<Order["edits"]>;
export type Problem = Setup["problems"][number];
export type Bus = Setup["buses"][number];
export type Setup = Omit<Answer<"GET /sites/{site}/setup">, "entries"> & { entries: Entry[] };
export type AlarmRun = NonNullable<Replay["alarms"][number]["draft"]>;
export type AssetRun = NonNullable<Replay["assets"][number]["draft"]>;
export interface Pair<T> {
  name: string;
  draft: T | null;
  present: T | null;
}

export type Replay = Answer<"POST /sites/{site}/setup/replay">;
export type Order = Body<"POST /rollouts">;
export type Plan = Answer<"POST /rollouts/preview">["sites"][number];
export type Rollout = Answer<"POST /rollouts">;
export type Revision = Answer<"GET /sites/{site}/config">;
export type RowNote = Item<RegisterMap["notes"]>;
export type MapPoint = Item<RegisterMap["points"]>;
export type RegisterMap = Answer<"POST /register-maps/preview">;
export type Output = Answer<"GET /sites/{site}/outputs">["outputs"][number] & { point: string };
export type Command = Answer<"GET /sites/{site}/commands">["commands"][number];
/** What a SITE has if its gateway reports it. */
export type Gateway = Partial<Pick<Site, "version" | "outputs" | "health">>;
