import type { Priority } from "../../api/types";

export type ChannelKind = "email" | "webhook" | "slack" | "telegram" | "twilio" | "sms" | "modem";

export interface Named {
  id: number;
  name: string;
}

export interface Recipient {
  channel: number;
  to: string;
}

export interface Delivery extends Recipient {
  id: number;
  channel_name: string;
  kind: "alarm" | "escalation" | "restored" | "summary" | "digest" | "test";
  subject: string;
  page: string;
  status: "waiting" | "retrying" | "delivered" | "failed";
  tries: number;
  reason: string;
  created: string;
  next_try: string | null;
  finished: string | null;
}

export type SecretKey = "url" | "secret" | "header";
export type SettingKey =
  "host" | "port" | "security" | "ca" | "user" | "from" | "base_url" | "format" | "body" | "expect" | "site";

/** Operators are not given the settings, and nobody the secrets. */
export interface Channel extends Named, Partial<Record<SettingKey, string | number>> {
  kind: ChannelKind;
  destination: string;
  secrets_set: SecretKey[];
  waiting: number;
  last: Delivery | null;
}

export interface Hours {
  zone: string;
  days: string[];
  from: string;
  to: string;
}

export interface Step {
  after_minutes: number;
  to: Recipient[];
}

export interface AlarmRoute extends Named {
  paused: boolean;
  tags: string[];
  priorities: Priority[];
  hours: Hours | null;
  steps: Step[];
}

export interface Digest extends Named {
  day: string;
  at: string;
  zone: string;
  tags: string[];
  to: Recipient[];
}

export interface Told {
  deliveries: Delivery[];
  upcoming: { t: string; route: string; step: number }[];
}
