import { useLive } from "../../live/hooks";
import { duration } from "../../model/format";
import { stamp } from "../../model/time";
import { Panel } from "../../ui/panel";
import { PriorityBadge } from "../../ui/status";
import type { SiteProps } from "../site/page";

export function ActiveAlarms({ site, zone }: SiteProps) {
  const now = useLive().now();
  if (site.alarms.length === 0) return null;
  return (
    <Panel title="Active alarms" note={!site.connected && "as last reported"}>
      <ul class="alarms live-data">
        {site.alarms.map((alarm) => (
          <li key={alarm.name}>
            <PriorityBadge priority={alarm.priority} />
            <strong>{alarm.text || alarm.name}</strong>
            <span class="note">
              for {duration(now - Date.parse(alarm.since))}, since {stamp(alarm.since, zone)}
            </span>
          </li>
        ))}
      </ul>
    </Panel>
  );
}
