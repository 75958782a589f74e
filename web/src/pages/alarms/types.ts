import type { Answer } from "../../api/operations";

export type HoldState = Hold["state"];
export type AlarmState = Occurrence["state"];
export type Hold = Answer<"POST /alarms/holds">;
export type Occurrence = AlarmList["alarms"][number];
export type Story = Answer<"GET /alarms/{alarm}">;
export type AlarmList = Answer<"GET /alarms">;
export type Stats = Answer<"GET /alarms/stats">;
export type TicketState = Ticket["state"];
export type Ticket = Answer<"POST /tickets">;
export type TicketOutage = NonNullable<Ticket["outage"]>;
export type TicketList = Answer<"GET /tickets">;
