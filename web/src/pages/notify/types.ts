import type { Answer } from "../../api/operations";

export type ChannelKind = Channel["kind"];
export type Named = Pick<Channel, "id" | "name">;
export type Recipient = Digest["to"][number];
export type Delivery = Told["deliveries"][number];
export type SecretKey = Channel["secrets_set"][number];
export type SettingKey =
  | "host"
  | "port"
  | "security"
  | "ca"
  | "user"
  | "from"
  | "base_url"
  | "format"
  | "body"
  | "expect"
  | "site"
  | "token_url"
  | "client_id"
  | "scope";

/** Operators are not given the settings, and nobody the secrets. */
export type Channel = Answer<"GET /notifications/channels">["channels"][number];
export type Hours = NonNullable<AlarmRoute["hours"]>;
export type Step = AlarmRoute["steps"][number];
export type AlarmRoute = Answer<"POST /notifications/routes">;
export type Digest = Answer<"POST /notifications/digests">;
export type Told = Answer<"GET /alarms/{alarm}/notifications">;
