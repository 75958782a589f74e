import type { Route } from "../../ui/route";
import { AlarmPage } from "./alarm";
import { AlarmsPage } from "./page";
import { StatisticsPage } from "./statistics";
import { TicketPage } from "./ticket";
import { TicketsPage } from "./tickets";

export const routes: Route[] = [
  {
    pattern: /^\/alarms(?:\/(\d+|statistics))?\/?$/,
    page: (id) => (id === "statistics" ? <StatisticsPage /> : id ? <AlarmPage id={id} /> : <AlarmsPage />),
    role: "viewer",
    menu: { href: "/alarms", label: "Alarms" },
  },
  {
    pattern: /^\/tickets(?:\/(\d+))?\/?$/,
    page: (id) => (id ? <TicketPage id={id} /> : <TicketsPage />),
    role: "viewer",
    menu: { href: "/tickets", label: "Tickets" },
  },
];
