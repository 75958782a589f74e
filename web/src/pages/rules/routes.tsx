import type { Route } from "../../ui/route";
import { SetupPage } from "./page";

export const routes: Route[] = [
  {
    pattern: /^\/sites\/([\w-]+\/setup(?:\/(?:device|file|revisions|rollouts\/\d+))?)\/?$/,
    page: (rest) => {
      const [id = "", , ...view] = rest.split("/");
      return <SetupPage key={id} id={id} view={view.join("/")} />;
    },
    role: "viewer",
  },
];
