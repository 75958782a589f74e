import type { Answer } from "../../api/operations";
import type { Alarm } from "../../api/types";

export type HoldState = Hold["state"];
export type AlarmState = Occurrence["state"];
/** An entry of a site's `alarms`. It has no id while its record is still on the way. */
export type SiteAlarm = Alarm;
export type Hold = Answer<"POST /alarms/holds">;
export type Occurrence = AlarmList["alarms"][number];
export type Story = Answer<"GET /alarms/{alarm}">;
export type AlarmList = Answer<"GET /alarms">;
export type Stats = Answer<"GET /alarms/stats">;
export type TicketState = Ticket["state"];
export type Ticket = Answer<"POST /tickets">;
export type TicketOutage = NonNullable<Ticket["outage"]>;
export type TicketList = Answer<"GET /tickets">;
