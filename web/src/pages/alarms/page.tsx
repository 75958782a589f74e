import { useState } from "preact/hooks";
import { get } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import { useConnection, useLiveValue } from "../../live/hooks";
import { count, plural } from "../../model/format";
import { parseRange, rangeOr, spanQuery } from "../../model/range";
import { browserZone } from "../../model/time";
import { RangePicker, Segments, type Option } from "../../ui/controls";
import { choose, Pager } from "../../ui/pager";
import { Empty, Loaded } from "../../ui/panel";
import { Link, setQuery, useQuery, useTitle } from "../../ui/router";
import { AcknowledgeMany, unacknowledgedIn } from "./actions";
import { HeldRows, useHeld } from "./held";
import { AlarmRow, OpenRows } from "./rows";
import { AlarmSettings } from "./settings";
import { filtering, Filters, useFilter, useFollowed, type Query } from "./shared";
import type { AlarmList } from "./types";

const pageSize = 100;

export function AlarmsPage() {
  const query = useQuery();
  const zone = browserZone();
  const view = query.get("view") ?? "";
  const range = rangeOr(query.get("range"), "all");
  const filter = { ...useFilter(), flood: query.get("flood") ?? "", name: query.get("name") ?? "" };
  const [limit, setLimit] = useState(pageSize);
  const open = useFollowed<AlarmList>("/alarms", {
    ...filter,
    view: view === "unacknowledged" ? view : "",
    group: filter.flood ? "" : "flood",
    limit,
  });
  const held = useHeld(filter);
  const counts = open.data?.counts;
  useTitle(counts?.unacknowledged ? `(${count(counts.unacknowledged)}) Alarms` : "Alarms");

  const counted = (label: string, n?: number) => (n ? `${label} ${count(n)}` : label);
  const views: Option[] = [
    ["", counted("Active", counts?.active)],
    ["unacknowledged", counted("Unacknowledged", counts?.unacknowledged)],
    ["shelved", counted("Shelved", held.data?.length)],
    ["history", "History"],
  ];
  const listsOpen = view !== "shelved" && view !== "history";
  const ids = listsOpen && !open.loading ? unacknowledgedIn(open.data?.alarms ?? []) : [];
  return (
    <>
      <header class="page-header">
        <h1>Alarms</h1>
        <div class="tools">
          <span class="note">Times are in {zone}</span>
          <Link href={`/alarms/statistics${location.search}`}>Statistics</Link>
          <AlarmSettings />
        </div>
      </header>
      <div class="handling-views">
        <Segments label="View" value={view} options={views} onChange={choose("view")} />
        {ids.length > 1 && <AcknowledgeMany ids={ids} label={`Acknowledge all ${count(ids.length)} shown…`} />}
      </div>
      <Filters of="alarms">
        {view === "history" && (
          <RangePicker
            label="Time"
            value={range}
            presets={["24h", "7d", "30d", "all"]}
            zone={zone}
            onChange={choose("range")}
          />
        )}
      </Filters>
      {(filter.flood || filter.name) && (
        <p>
          {filter.flood ? "Only the alarms of one flood are shown." : `Only ${filter.name} is shown.`}
          <button type="button" class="link" onClick={() => setQuery({ flood: "", name: "", below: "" })}>
            Show all
          </button>
        </p>
      )}
      <div class="panel handling-list live-data">
        {view === "history" && <History filter={filter} range={range} zone={zone} />}
        {view === "shelved" && (
          <Loaded resource={held}>
            {(list) =>
              list.length > 0 ? (
                <ul>
                  <HeldRows list={list} zone={zone} withSite />
                </ul>
              ) : (
                <Nothing filter={filter} title="Nothing is shelved, suppressed or out of service">
                  Choose Shelve on an alarm to quieten it. It stays listed here until its time is up.
                </Nothing>
              )
            }
          </Loaded>
        )}
        {listsOpen && (
          <Loaded resource={open}>
            {({ alarms, more }) => (
              <>
                <ul>
                  <OpenRows alarms={alarms} zone={zone} withSite />
                </ul>
                {alarms.length === 0 && (
                  <Nothing filter={filter} title={view ? "Every alarm has been acknowledged" : "No alarm is active"}>
                    New alarms appear here at once. Past ones are under History.
                  </Nothing>
                )}
                {more > 0 && (
                  <p class="pager">
                    <span class="note">{plural(more, "less urgent line")} not shown</span>
                    <button type="button" onClick={() => setLimit(limit + pageSize)}>
                      Show more
                    </button>
                  </p>
                )}
              </>
            )}
          </Loaded>
        )}
      </div>
    </>
  );
}

function Nothing({ filter, title, children }: { filter: Query; title: string; children: string }) {
  if (filtering(filter)) return <Empty title="No alarm matches">Loosen the filters, or choose another view.</Empty>;
  return <Empty title={title}>{children}</Empty>;
}

function History({ filter, range, zone }: { filter: Query; range: string; zone: string }) {
  const { state } = useConnection();
  const below = useQuery().get("below") ?? "";
  const when = useLiveValue((live) => live.eventCount(filter.site as string));
  const load = (signal: AbortSignal) => {
    const span = parseRange(range, state.now());
    const query = { ...filter, ...(span && spanQuery(span)), below, limit: 50 };
    return get<Answer<"GET /alarms/history">>("/alarms/history", query, signal);
  };
  const page = useResource(JSON.stringify([filter, range, below]), load, { when });
  return (
    <Loaded resource={page}>
      {({ alarms, next }) => (
        <>
          <ul>
            {alarms.map((alarm) => (
              <AlarmRow key={alarm.id} alarm={alarm} zone={zone} withSite readOnly />
            ))}
          </ul>
          {alarms.length === 0 && (
            <Nothing filter={{ ...filter, range: range === "all" ? "" : range }} title="No alarm has been raised yet">
              Give a site some alarm rules. Every raise is then kept here.
            </Nothing>
          )}
          <Pager next={next} />
        </>
      )}
    </Loaded>
  );
}
