import type { Route } from "../../ui/route";
import { NotificationsPage } from "./page";

export const routes: Route[] = [
  {
    pattern: /^\/notifications\/?$/,
    page: () => <NotificationsPage />,
    role: "operator",
    wholeFleet: true,
    menu: { href: "/notifications", label: "Notify" },
  },
];
