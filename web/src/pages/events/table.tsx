import type { SiteEvent } from "../../api/types";
import { fineStamp, inZone } from "../../model/time";
import { SiteLink } from "../../ui/site";
import { PriorityBadge, Status } from "../../ui/status";
import { eventType } from "./types";

export function EventTable({ events, zone, withSite }: { events: SiteEvent[]; zone: string; withSite?: boolean }) {
  return (
    <table class="events">
      <thead>
        <tr>
          <th class="time">Time</th>
          {withSite && <th class="site">Site</th>}
          <th class="type">Type</th>
          <th>Event</th>
        </tr>
      </thead>
      <tbody>
        {events.map((event) => (
          <tr key={event.id}>
            <td class="time">
              <time dateTime={event.t}>{fineStamp(event.t, zone)}</time>
              {event.clock && <div class="note">clock: {event.clock}</div>}
              {event.doubtful && (
                <div title="The site's clock could not be trusted when this happened">
                  <Status shape="question" tone="medium">
                    doubtful time
                  </Status>
                </div>
              )}
            </td>
            {withSite && (
              <td class="site">
                <SiteLink id={event.site} />
              </td>
            )}
            <td class="type">
              <TypeLabel event={event} />
            </td>
            <td class="text">
              {inZone(event.text || (event.name ?? ""), zone)}
              {event.type !== "change" && !event.clock && <Detail detail={event.detail} />}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function TypeLabel({ event }: { event: SiteEvent }) {
  const { label } = eventType(event.type);
  if (event.type === "start" && event.text.endsWith(" failed to start")) {
    return (
      <Status shape="cross" tone="high">
        Failed start
      </Status>
    );
  }
  switch (event.type) {
    case "alarm":
      return (
        <>
          {label} {event.priority && <PriorityBadge priority={event.priority} />}
        </>
      );
    case "rejected":
      return (
        <Status shape="barred" tone="medium">
          {label}
        </Status>
      );
    default:
      return <span class="muted">{label}</span>;
  }
}

function Detail({ detail }: { detail: unknown }) {
  if (detail === undefined || detail === null || detail === "") return null;
  return (
    <details>
      <summary>Show the record</summary>
      <pre>{typeof detail === "string" ? detail : JSON.stringify(detail, null, 2)}</pre>
    </details>
  );
}
