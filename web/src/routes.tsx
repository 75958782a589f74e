import { AccountPage } from "./pages/account";
import { AdminPage } from "./pages/admin/page";
import { routes as alarms } from "./pages/alarms/routes";
import { routes as indices } from "./pages/indices/routes";
import { routes as notify } from "./pages/notify/routes";
import { routes as risk } from "./pages/risk/routes";
import { routes as rules } from "./pages/rules/routes";
import { DiagramPage } from "./pages/diagram/editor";
import { EventsPage } from "./pages/events/page";
import { FleetPage } from "./pages/fleet/page";
import { SitePage } from "./pages/site/page";
import type { Route } from "./ui/route";

export const routes: Route[] = [
  { pattern: /^\/$/, page: () => <FleetPage />, role: "viewer", menu: { href: "/", label: "Fleet" } },
  { pattern: /^\/sites\/([\w-]+)\/?$/, page: (id) => <SitePage key={id} id={id} />, role: "viewer" },
  { pattern: /^\/sites\/([\w-]+)\/diagram\/?$/, page: (id) => <DiagramPage key={id} id={id} />, role: "operator" },
  ...alarms,
  ...risk,
  ...indices,
  ...rules,
  ...notify,
  { pattern: /^\/events\/?$/, page: () => <EventsPage />, role: "viewer", menu: { href: "/events", label: "Events" } },
  { pattern: /^\/account\/?$/, page: () => <AccountPage />, role: "viewer" },
  { pattern: /^\/admin\/tags\/?$/, page: () => <AdminPage tab="tags" />, role: "operator" },
  {
    pattern: /^\/admin(?:\/(import|templates|users|tokens|retention|updates|audit))?\/?$/,
    page: (tab) => <AdminPage tab={tab} />,
    role: "admin",
    menu: { href: "/admin", label: "Admin" },
  },
];
