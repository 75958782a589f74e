import type { Route } from "../../ui/route";
import { EditorPage } from "../models/editor";
import { FitPage } from "../models/fit-page";
import { ModelPage } from "../models/model-page";
import { RiskPage } from "./page";
import { RecordPage } from "./record";
import { TrialPage } from "./trial";
import { YieldPage } from "./yield";
import "../models/models.css";
import "./risk.css";

const views = new Map([
  ["risk", RiskPage],
  ["risk/fit", FitPage],
  ["risk/yield", YieldPage],
  ["risk/record", RecordPage],
  ["risk/trial", TrialPage],
]);

export const routes: Route[] = [
  {
    pattern: new RegExp(`^/(${[...views.keys()].join("|")}|models/\\d+)/?$`),
    page: (view) => {
      const View = views.get(view);
      return View ? <View /> : <ModelPage key={view} route={`/${view}`} />;
    },
    role: "viewer",
    menu: { href: "/risk", label: "Risk" },
  },
  {
    pattern: /^\/models\/(?:new|(\d+)\/edit)\/?$/,
    page: (id) => <EditorPage key={id} id={id} />,
    role: "operator",
  },
];
