import { useState } from "preact/hooks";
import { apiRoot, get } from "../../api/client";
import { useResource } from "../../api/resource";
import type { EventPage } from "../../api/types";
import { useConnection, useLiveValue } from "../../live/hooks";
import { parseRange, rangeOr, spanQuery } from "../../model/range";
import { browserZone } from "../../model/time";
import { RangePicker, Segments, Select, TypedInput, type Option } from "../../ui/controls";
import { Empty, Loaded } from "../../ui/panel";
import { setQuery, useQuery, useTitle } from "../../ui/router";
import { useSiteOptions } from "../../ui/site-options";
import { EventChart, type EventFilter } from "./chart";
import { Disturbances } from "./disturbances";
import { EventTable } from "./table";
import { eventTypes } from "./types";

const pageSize = 50;
const presets = ["1h", "24h", "7d", "30d", "90d"];
const views: Option[] = [
  ["", "Table"],
  ["chart", "Chart"],
  ["disturbances", "Disturbances"],
];
const typeOptions: Option[] = [
  ["", "Any type"],
  ["alarm,restored", "Alarm or restored"],
  ...eventTypes.map(({ key, label }): Option => [key, label]),
];

export function EventsPage() {
  useTitle("Events");
  const query = useQuery();
  const zone = browserZone();
  const sites = useSiteOptions("Any site");
  const filter = { site: query.get("site") ?? "", type: query.get("type") ?? "", q: query.get("q") ?? "" };
  const view = query.get("view") ?? "";
  const chart = view === "chart";
  const bursts = view === "disturbances";
  const range = rangeOr(query.get("range"), chart ? "7d" : "all");
  const choose = (key: string) => (value: string) => setQuery({ [key]: value, cursor: "" }, key === "q");
  return (
    <>
      <header class="page-header">
        <h1>Events</h1>
        <div class="tools">
          <span class="note">Times are in {zone}</span>
          {!bursts && <Downloads filter={filter} range={range} zone={zone} />}
          <Segments label="View" value={chart || bursts ? view : ""} options={views} onChange={choose("view")} />
        </div>
      </header>
      <div class="toolbar" role="search">
        {!bursts && (
          <TypedInput label="Search events" placeholder="Search the text" value={filter.q} onChange={choose("q")} />
        )}
        <Select label="Site" value={filter.site} options={sites} onChange={choose("site")} />
        {!bursts && <Select label="Type" value={filter.type} options={typeOptions} onChange={choose("type")} />}
        <RangePicker
          label="Time"
          value={range}
          presets={chart ? presets : [...presets, "all"]}
          zone={zone}
          onChange={choose("range")}
        />
      </div>
      <div class="panel">
        {chart ? (
          <EventChart filter={filter} range={range} zone={zone} />
        ) : bursts ? (
          <Disturbances site={filter.site} range={range} before={query.get("cursor") ?? ""} zone={zone} />
        ) : (
          <EventList
            key={JSON.stringify([filter, range])}
            filter={filter}
            range={range}
            zone={zone}
            cursor={query.get("cursor") ?? ""}
          />
        )}
      </div>
    </>
  );
}

function Downloads({ filter, range, zone }: { filter: EventFilter; range: string; zone: string }) {
  const minute = useLiveValue((live) => Math.ceil(live.now() / 60_000));
  const span = parseRange(range, minute * 60_000);
  const given = Object.entries({ ...filter, ...(span && spanQuery(span)), timezone: zone }).filter(
    ([, value]) => value,
  );
  const address = `${apiRoot}/events/export?${new URLSearchParams(given).toString()}&format=`;
  return (
    <>
      <a href={`${address}csv`}>CSV</a>
      <a href={`${address}xlsx`}>Excel</a>
    </>
  );
}

function EventList({
  filter,
  range,
  zone,
  cursor,
}: {
  filter: EventFilter;
  range: string;
  zone: string;
  cursor: string;
}) {
  const { state } = useConnection();
  const events = useLiveValue((live) => live.eventCount(filter.site));
  // The server pages one way only, so the way back is remembered: each cursor's predecessor.
  const [newer] = useState(new Map<string, string>());
  const load = (signal: AbortSignal) => {
    const span = parseRange(range, state.now());
    return get<EventPage>("/events", { ...filter, ...(span && spanQuery(span)), cursor, limit: pageSize }, signal);
  };
  const page = useResource(cursor, load, cursor ? {} : { when: events, everyMs: 60_000 });
  const turn = (to: string) => {
    setQuery({ cursor: to });
    window.scrollTo(0, 0);
  };
  const older = (next: string) => {
    newer.set(next, cursor);
    turn(next);
  };
  const filtered = range !== "all" || Object.values(filter).some(Boolean);
  return (
    <Loaded resource={page}>
      {({ events, next }) => (
        <>
          {events.length > 0 ? (
            <EventTable events={events} zone={zone} withSite />
          ) : filtered ? (
            <Empty title="No event matches">Widen the time or loosen the filters.</Empty>
          ) : (
            <Empty title="No events yet">
              Start a gateway. Its alarms and changes of state appear here as they happen.
            </Empty>
          )}
          {(cursor || next) && (
            <nav class="pager" aria-label="Pages of events">
              <button type="button" disabled={!cursor} onClick={() => turn("")}>
                Newest
              </button>
              <button type="button" disabled={!newer.has(cursor)} onClick={() => turn(newer.get(cursor) ?? "")}>
                Newer
              </button>
              <button type="button" disabled={!next || page.loading} onClick={() => older(next ?? "")}>
                Older
              </button>
              {cursor && <span class="note">New events appear on the newest page.</span>}
            </nav>
          )}
        </>
      )}
    </Loaded>
  );
}
