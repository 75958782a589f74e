import { useState } from "preact/hooks";
import { plural } from "../../model/format";
import { stateLabels } from "../../model/states";
import { hour, knownZone, stamp } from "../../model/time";
import { Select, type Option } from "../../ui/controls";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { setQuery, useQuery } from "../../ui/router";
import { useMay } from "../../ui/session";
import { StateLabel, Status } from "../../ui/status";
import { Reclassify, Withdraw } from "./correct";
import { hoursText, selections } from "./measures";
import { Downloads } from "./overview";
import { AssetLink, Head, pageOf, Pager, Wide } from "./parts";
import { useScoped, type Scope } from "./scope";
import type { Correction, Interval, IntervalPage } from "./types";

const perPage = 50;
const choices = Object.entries(selections).map(([key, { label }]): Option => [key, label]);

export function IntervalsView({ scope }: { scope: Scope }) {
  const url = useQuery();
  const show = url.get("show") ?? "outages";
  const cause = url.get("cause") ?? "";
  const page = pageOf(url);
  const query = { ...scope.query, state: selections[show]?.state, only: selections[show]?.only, cause };
  const paged = { ...query, limit: perPage, offset: (page - 1) * perPage };
  const resource = useScoped<IntervalPage>(scope, "/indices/intervals", paged);
  const [editing, setEditing] = useState<Interval>();
  const [withdrawing, setWithdrawing] = useState<Correction>();
  const operator = useMay("operator");
  const { data } = resource;
  const actions = (interval: Interval) => (
    <>
      <button type="button" class="link" onClick={() => setEditing(interval)}>
        Reclassify
      </button>
      {interval.correction && (
        <button type="button" class="link" onClick={() => setWithdrawing(interval.correction)}>
          Withdraw
        </button>
      )}
    </>
  );
  const tools = (
    <>
      {cause && (
        <button
          type="button"
          class="cause-filter"
          title="Show every root cause"
          onClick={() => setQuery({ cause: "", page: "" })}
        >
          Root cause: {cause} ×
        </button>
      )}
      <Select
        label="Show"
        value={show}
        options={choices}
        onChange={(show) => setQuery({ show, cause: "", page: "" })}
      />
      <Downloads query={{ ...query, table: "intervals" }} />
    </>
  );
  const note =
    data &&
    `${plural(data.total, "interval")}${data.hours > 0 ? `, ${hoursText(data.hours)} in all` : ""}. Times are each site's own.`;
  return (
    <Panel title="Intervals" note={note} tools={tools}>
      <Loaded resource={resource}>
        {({ intervals, total }) => (
          <>
            {intervals.length > 0 ? (
              <IntervalTable intervals={intervals} scope={scope} actions={operator ? actions : undefined} />
            ) : (
              <Empty title="None in this period">Choose a longer period, or something else to show.</Empty>
            )}
            <Pager page={page} more={total > page * perPage} onChange={(page) => setQuery({ page })} />
          </>
        )}
      </Loaded>
      {editing && <Reclassify interval={editing} onDone={resource.reload} onClose={() => setEditing(undefined)} />}
      {withdrawing && (
        <Withdraw correction={withdrawing} onDone={resource.reload} onClose={() => setWithdrawing(undefined)} />
      )}
    </Panel>
  );
}

interface TableProps {
  intervals: Interval[];
  scope: Scope;
  actions?: (interval: Interval) => preact.ComponentChildren;
}

export function IntervalTable({ intervals, scope, actions }: TableProps) {
  return (
    <div class="indices-cards">
      <Wide label="Table of intervals">
        <Head
          names={["Asset", "From", "To", "Length", "State", "Root cause and remarks", ...(actions ? [""] : [])]}
          numbers={["Length"]}
        />
        <tbody>
          {intervals.map((interval, i) => {
            const zone = knownZone(interval.timezone);
            const length = Date.parse(interval.to) - Date.parse(interval.from);
            return (
              <tr key={i}>
                <td class="indices-name">
                  <AssetLink asset={interval} scope={scope} />
                </td>
                <td class="indices-time">{stamp(interval.from, zone)}</td>
                <td class="indices-time indices-end">{length > 0 && stamp(interval.to, zone)}</td>
                <td class="number">{length > 0 && hoursText(length / hour)}</td>
                <td class="indices-time">
                  {length > 0 ? (
                    <StateLabel state={interval.state} />
                  ) : (
                    <Status shape="triangle" tone="high">
                      Failed start
                    </Status>
                  )}
                </td>
                <td class="text indices-remarks">
                  {interval.cause}
                  <Remarks interval={interval} />
                </td>
                {actions && <td class="number">{length > 0 && actions(interval)}</td>}
              </tr>
            );
          })}
        </tbody>
      </Wide>
    </div>
  );
}

function Remarks({ interval }: { interval: Interval }) {
  const { recorded, state, correction, derating, customers } = interval;
  const remarks = [
    derating > 0 && `Derated by ${derating}%`,
    customers > 0 && `${plural(customers, "customer")} off`,
    recorded !== state && `Recorded as ${stateLabels[recorded].toLowerCase()}`,
    interval.import && "From an imported log",
    correction && `${correction.author}: ${correction.reason}`,
  ].filter(Boolean);
  return remarks.length > 0 ? <div class="note">{remarks.join(" · ")}</div> : null;
}
