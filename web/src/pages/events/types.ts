/** The types of event, in the order of menus and of stacked bars, each with its colour in theme.css. */
export const eventTypes = [
  { key: "alarm", label: "Alarm", colour: "high-mark" },
  { key: "restored", label: "Restored", colour: "restored" },
  { key: "state", label: "State", colour: "state-reserve" },
  { key: "start", label: "Start", colour: "state-in_service" },
  { key: "change", label: "Change", colour: "state-maintenance_outage" },
  { key: "gateway", label: "Gateway", colour: "low" },
  { key: "command", label: "Command", colour: "text" },
  { key: "config", label: "Set-up", colour: "state-planned_outage" },
  { key: "action", label: "Operator", colour: "muted" },
  { key: "rejected", label: "Set aside", colour: "medium-mark" },
  { key: "other", label: "Other", colour: "offline" },
];

/** A type from a newer cloud goes by its own name. */
export function eventType(key: string) {
  return eventTypes.find((type) => type.key === key) ?? { key, label: key, colour: "muted" };
}
