import type { Route } from "../../ui/route";
import { IndicesPage } from "./page";

export const routes: Route[] = [
  {
    pattern: /^\/indices(?:\/(intervals|work|assets|report|sites|import))?\/?$/,
    page: (view) => <IndicesPage view={view} />,
    role: "viewer",
    menu: { href: "/indices", label: "Indices" },
  },
];
