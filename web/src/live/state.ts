import type { LiveMessage, Site } from "../api/types";
import { labelAndName } from "../model/reading";

export type LinkStatus = "connecting" | "live" | "lost";

const byName = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

export interface Catalogue {
  /** In order of name. */
  sites: Site[];
  points: string[];
  /** How to list each of the points, by its name. */
  labels: Map<string, string>;
  tags: string[];
}

/** The fleet as the websocket tells it. Sites change in place, so that a message costs only what it holds. */
export class LiveState {
  readonly sites = new Map<string, Site>();
  status: LinkStatus = "connecting";
  /** Counts snapshots: a rise means that anything may have changed unseen. */
  snapshots = 0;
  /** The server's time at its last message, in ms; undefined before the first. */
  heard?: number;

  private offset: number;
  private events = 0;
  private readonly eventsBySite = new Map<string, number>();
  private cached?: Catalogue;

  /** `elapsed` is a monotonic clock in ms. */
  constructor(private readonly elapsed: () => number = () => performance.now()) {
    this.offset = Date.now() - elapsed();
  }

  /** The server's time in ms. The browser's clock stands in only until the first message. */
  now(): number {
    return this.elapsed() + this.offset;
  }

  /** Rises with each event of one site, or of any. */
  eventCount(site?: string): number {
    return site ? (this.eventsBySite.get(site) ?? 0) : this.events;
  }

  apply(message: LiveMessage): void {
    if (message.type !== "snapshot" && message.type !== "change") return;
    this.heard = Date.parse(message.now);
    this.offset = this.heard - this.elapsed();
    if (message.type === "snapshot") {
      this.sites.clear();
      this.cached = undefined;
      this.snapshots++;
      this.status = "live";
    }
    for (const change of message.sites ?? []) {
      if (change.retired) {
        if (this.sites.delete(change.id)) this.cached = undefined;
        continue;
      }
      const site = this.sites.get(change.id) ?? blankSite(change.id);
      if (!this.sites.has(site.id) || change.name !== undefined || change.points || change.tags)
        this.cached = undefined;
      // A part of a site leaves out what it no longer has.
      if (change.name !== undefined) {
        delete site.place;
        delete site.details;
        delete site.lacks;
      }
      if (change.assets) delete site.retired_assets;
      this.sites.set(site.id, Object.assign(site, change));
      site.name ||= site.id;
    }
    for (const event of message.events ?? []) {
      this.events++;
      this.eventsBySite.set(event.site, this.eventCount(event.site) + 1);
    }
  }

  /** The same object until a site, name, point or tag changes. */
  catalogue(): Catalogue {
    if (!this.cached) {
      const sites = [...this.sites.values()].sort((a, b) => byName.compare(a.name, b.name));
      const labels = new Map<string, string>();
      for (const list of new Set(sites.map((site) => site.points)))
        for (const point of list)
          if (point.label ?? !labels.has(point.name)) labels.set(point.name, labelAndName(point));
      const tags = new Set(sites.flatMap((site) => site.tags));
      this.cached = {
        sites,
        labels,
        points: [...labels.keys()].sort(byName.compare),
        tags: [...tags].sort(byName.compare),
      };
    }
    return this.cached;
  }
}

export function blankSite(id: string): Site {
  return {
    id,
    name: id,
    timezone: "UTC",
    tags: [],
    connected: false,
    last_seen: null,
    backlog: 0,
    revoked: null,
    points: [],
    values: {},
    alarms: [],
    assets: [],
    outputs: [],
    version: "",
    health: null,
    cleared_unacknowledged: null,
  };
}
