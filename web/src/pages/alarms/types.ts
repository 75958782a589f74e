// The shapes of docs/alarms.md and docs/tickets.md.
import type { Alarm, AssetState, Priority } from "../../api/types";

export type HoldState = "shelved" | "suppressed" | "out_of_service";
export type AlarmState = "unacknowledged" | "acknowledged" | "cleared_unacknowledged" | "cleared" | HoldState;

/** An entry of a site's `alarms`. It has no id while its record is still on the way. */
export type SiteAlarm = Alarm & { id?: number; state?: AlarmState };

export interface Hold {
  id: number;
  site: string;
  source?: string;
  /** Absent for a whole site. */
  name?: string;
  text?: string;
  state: HoldState;
  by: string;
  why: string;
  since: string;
  until: string | null;
}

export interface Occurrence {
  id: number;
  /** Empty for the cloud itself. */
  site: string;
  source: "gateway" | "cloud";
  name: string;
  priority: Priority;
  text: string;
  asset?: string;
  link?: string;
  state: AlarmState;
  raised: string;
  received: string;
  cleared: string | null;
  cleared_text?: string;
  acknowledged: string | null;
  acknowledged_by?: string;
  held?: HoldState;
  hold?: Hold;
  history?: boolean;
  chattering?: boolean;
  repeats?: number;
  flood?: number;
  flood_by?: "site" | "name";
  group?: { count: number; unacknowledged: number[] };
}

export interface Story extends Occurrence {
  changes: { t: string; kind: string; by?: string; why?: string }[];
  newer?: number;
  ticket?: number;
}

export interface AlarmList {
  alarms: Occurrence[];
  more: number;
  counts: { active: number; unacknowledged: number; held: number };
}

export interface Stats {
  step: number;
  t: string[];
  counts: Record<Priority, number[]>;
  priorities: Record<Priority, number>;
  total: number;
  held: number;
  rate: number | null;
  peak: number;
  floods: number;
  in_flood: number | null;
  chattering: number;
  worst: {
    site: string;
    name: string;
    text: string;
    priority: Priority;
    count: number;
    chattering: boolean;
    last: number;
  }[];
  worst_share: number | null;
  standing: number;
  oldest: Occurrence[];
}

export type TicketState = "open" | "in_progress" | "waiting" | "closed";

export interface TicketOutage {
  asset: string;
  from: string;
  to: string | null;
  state: AssetState;
  cause?: string;
}

export interface Ticket {
  id: number;
  site: string;
  asset: string;
  alarm?: number;
  alarm_name?: string;
  title: string;
  priority: Priority;
  state: TicketState;
  assignee: string;
  began: string;
  opened: string;
  opened_by: string;
  responded: string | null;
  restored: string | null;
  closed: string | null;
  root_cause: string;
  outage: TicketOutage | null;
  later_outages?: TicketOutage[];
  time_to_respond: number | null;
  time_to_restore: number | null;
  notes?: { t: string; by: string; kind: "note" | "change"; text: string }[];
}

export interface TicketList {
  tickets: Ticket[];
  next: number | null;
  total: number;
  mean_time_to_respond: number | null;
  mean_time_to_restore: number | null;
}
