import { useLive } from "../../live/hooks";
import { statuses, worstAlarm } from "../../model/fleet";
import { count } from "../../model/format";
import { Icon, type Shape } from "../../ui/icon";
import { setQuery, useQuery } from "../../ui/router";
import { priorityShapes, type Tone } from "../../ui/status";
import { revealSites } from "./list";

const hints: Record<string, string> = {
  on: "Connected, with an asset in service",
  off: "Connected, with no asset in service",
  not_connected: "Counted as neither on nor off",
};

/** The fleet in six numbers, each of which filters the cards. */
export function Counts() {
  const { sites } = useLive().catalogue();
  const chosen = useQuery().get("status") ?? "";
  const worst =
    (["high", "medium"] as const).find((p) => sites.some((site) => worstAlarm(site)?.priority === p)) ?? "low";
  const abnormal: Record<string, { tone: Tone; shape: Shape }> = {
    not_connected: { tone: "offline", shape: "barred" },
    alarm: { tone: worst, shape: priorityShapes[worst] },
  };
  return (
    <div class="counts live-data" role="group" aria-label="Sites by status">
      {statuses.map(({ key, label, test }) => {
        const n = sites.filter(test).length;
        const look = n > 0 ? abnormal[key] : undefined;
        const choose = () => {
          setQuery({ status: key === chosen ? "" : key, page: "" });
          revealSites();
        };
        return (
          <button key={key} type="button" aria-pressed={key === chosen} title={hints[key]} onClick={choose}>
            <span class="note">{label}</span>{" "}
            <strong class={look && `tone-${look.tone}`}>
              {count(n)}
              {look && <Icon shape={look.shape} />}
            </strong>
          </button>
        );
      })}
    </div>
  );
}
