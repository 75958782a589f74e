import type { AssetState } from "../api/types";

/** In the order of legends. */
export const stateLabels: Record<AssetState, string> = {
  in_service: "In service",
  reserve: "Reserve",
  no_resource: "No resource",
  forced_outage: "Forced outage",
  maintenance_outage: "Maintenance",
  planned_outage: "Planned outage",
  unknown: "Unknown",
};

export function isOutage(state: AssetState): boolean {
  return state.endsWith("_outage");
}
