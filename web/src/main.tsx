import "uplot/dist/uPlot.min.css";
import "./styles/theme.css";
import "./styles/base.css";
import "./styles/top-bar.css";
import "./styles/components.css";
import "./styles/pages.css";
import { render } from "preact";
import { App } from "./app";
import { watchPointer } from "./ui/pointer";
import { startTheme } from "./ui/theme";

// The script runs in the head, so that the first paint already has the right theme.
startTheme();
watchPointer();
document.addEventListener("DOMContentLoaded", () => {
  render(<App />, document.body.appendChild(document.createElement("div")));
});
