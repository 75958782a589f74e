// Normal is grey. Whatever has a colour also has a shape and a word.
import type { ComponentChildren } from "preact";
import type { AssetState, Point, Priority, Site } from "../api/types";
import { duration, plural } from "../model/format";
import { unitOf, type Reading } from "../model/reading";
import { stateLabels } from "../model/states";
import { minuteStamp } from "../model/time";
import type { Option } from "./controls";
import { Icon, type Shape } from "./icon";

export type Tone = Priority | "offline" | "normal" | "quiet";

export function Status({ shape, tone, children }: { shape: Shape; tone: Tone; children: ComponentChildren }) {
  return (
    <span class={`status tone-${tone}`}>
      <Icon shape={shape} />
      <span>{children}</span>
    </span>
  );
}

export const priorityShapes: Record<Priority, Shape> = { high: "triangle", medium: "diamond", low: "square" };

export function PriorityBadge({ priority }: { priority: Priority }) {
  return (
    <span class={`badge tone-${priority}`}>
      <Icon shape={priorityShapes[priority]} />
      {priority.toUpperCase()}
    </span>
  );
}

const stateLooks: Record<AssetState, { shape: Shape; tone: Tone }> = {
  in_service: { shape: "dot", tone: "normal" },
  reserve: { shape: "ring", tone: "quiet" },
  no_resource: { shape: "moon", tone: "quiet" },
  forced_outage: { shape: "cross", tone: "high" },
  maintenance_outage: { shape: "pause", tone: "medium" },
  planned_outage: { shape: "clock", tone: "low" },
  unknown: { shape: "question", tone: "quiet" },
};

export function StateLabel({ state, prefix = "" }: { state: AssetState; prefix?: string }) {
  return (
    <Status {...stateLooks[state]}>
      {prefix ? `${prefix} ${stateLabels[state].toLowerCase()}` : stateLabels[state]}
    </Status>
  );
}

/** Whether a site is reporting. With a zone it gives the long form. */
export function LinkLabel({ site, now, zone }: { site: Site; now: number; zone?: string }) {
  if (site.revoked) {
    return (
      <Status shape="cross" tone="quiet">
        Revoked{zone && ` on ${minuteStamp(site.revoked, zone)}`}
      </Status>
    );
  }
  if (site.connected && site.backlog > 0) {
    return (
      <Status shape="clock" tone="low">
        Catching up{zone && `: ${plural(site.backlog, "record")} to come`}
      </Status>
    );
  }
  if (site.connected) {
    return (
      <Status shape="check" tone="quiet">
        Connected
      </Status>
    );
  }
  return (
    <Status shape="barred" tone="offline">
      {site.last_seen ? `Not connected for ${duration(now - Date.parse(site.last_seen))}` : "Never connected"}
      {site.last_seen && zone && `, since ${minuteStamp(site.last_seen, zone)}`}
    </Status>
  );
}

/** A reading's value and unit, or the reason why it has none. */
export function ReadingText({ point, reading }: { point: Point; reading: Reading }) {
  if (reading.problem) return <span class="no-reading">{reading.problem}</span>;
  return (
    <span class="reading">
      {reading.text} {!reading.named && <span class="unit">{unitOf(point)}</span>}
    </span>
  );
}

export const priorityOptions: Option[] = [
  ["high", "High"],
  ["medium", "Medium"],
  ["low", "Low"],
];
