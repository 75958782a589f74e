import type { Route } from "../../ui/route";
import { EditorPage } from "./editor";
import { FitPage } from "./fit-page";
import { ModelPage } from "./model-page";
import { RiskPage } from "./risk-page";
import "./models.css";

export const routes: Route[] = [
  {
    pattern: /^\/(risk|risk\/fit|models\/\d+)\/?$/,
    page: (view) =>
      view === "risk" ? <RiskPage /> : view === "risk/fit" ? <FitPage /> : <ModelPage key={view} route={`/${view}`} />,
    role: "viewer",
    menu: { href: "/risk", label: "Risk" },
  },
  {
    pattern: /^\/models\/(?:new|(\d+)\/edit)\/?$/,
    page: (id) => <EditorPage key={id} id={id} />,
    role: "operator",
  },
];
