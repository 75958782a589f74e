import type { Route } from "../../routes";
import { NotificationsPage } from "./page";

export const routes: Route[] = [
  {
    pattern: /^\/notifications\/?$/,
    page: () => <NotificationsPage />,
    role: "operator",
    menu: { href: "/notifications", label: "Notify" },
  },
];
