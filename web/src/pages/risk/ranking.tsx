import { get, path } from "../../api/client";
import { useResource } from "../../api/resource";
import { useLiveValue } from "../../live/hooks";
import { chance, count, hours } from "../../model/format";
import { yearly } from "../../model/risk";
import { Segments, type Option } from "../../ui/controls";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { IntervalBar } from "../../ui/risk";
import { setQuery, useQuery } from "../../ui/router";
import { StateLabel, Status } from "../../ui/status";
import { AssetName, QueryFilter, TagFilter } from "./shared";
import type { RankedAsset, Ranking } from "./types";

const pageSize = 50;
const horizons: Option[] = [
  ["day", "Next day"],
  ["week", "Next week"],
  ["month", "Next 30 days"],
];
type Horizon = "day" | "week" | "month";

export function AssetRanking() {
  const query = useQuery();
  const when = useLiveValue((live) => live.eventCount());
  const [tag, kind] = [query.get("tag") ?? "", query.get("kind") ?? ""];
  const horizon = (horizons.find(([key]) => key === query.get("within"))?.[0] ?? "week") as Horizon;
  const rank = Math.max(1, Math.floor(Number(query.get("rank"))) || 1);
  const ranking = useResource(
    JSON.stringify([tag, kind, rank]),
    (signal) => get<Ranking>("/risk", { tag, kind, rank, limit: pageSize }, signal),
    { when, gapMs: 3000, everyMs: 10_000 },
  );
  const tools = (
    <>
      <QueryFilter label="Kind" values={ranking.data?.kinds ?? []} />
      <TagFilter />
      <Segments label="Within" value={horizon} options={horizons} onChange={(within) => setQuery({ within })} />
    </>
  );
  return (
    <Panel title="Assets" note="those under warning and then the likeliest to fail, with 90% intervals" tools={tools}>
      <Loaded resource={ranking}>
        {({ assets, total }) =>
          total === 0 ? (
            <Empty title="No assets here">Assets appear when their sites first report a state.</Empty>
          ) : (
            <>
              <table class="ranking">
                <thead>
                  <tr>
                    <th>Asset</th>
                    <th class="wide">Kind</th>
                    <th class="wide">Now</th>
                    <th class="wide">Failures seen</th>
                    <th class="wide number">Failures a year</th>
                    <th class="number" colSpan={2}>
                      Chance of failing
                    </th>
                  </tr>
                </thead>
                <tbody>
                  {assets.map((row) => (
                    <Row key={`${row.site}/${row.asset}`} row={row} horizon={horizon} />
                  ))}
                </tbody>
              </table>
              {total > pageSize && <Pager rank={rank} total={total} />}
            </>
          )
        }
      </Loaded>
    </Panel>
  );
}

function Row({ row, horizon }: { row: RankedAsset; horizon: Horizon }) {
  const site = useLiveValue((live) => live.sites.get(row.site));
  const connected = useLiveValue(() => site?.connected);
  const [estimate, rate] = [row.failure?.[horizon], row.failure_rate];
  return (
    <tr>
      <td class="text">
        <AssetName site={row.site} asset={row.asset} href={path`/risk/fit?asset=${`${row.site}/${row.asset}`}`} />{" "}
        {row.warned && (
          <Status shape="diamond" tone="medium">
            Warning
          </Status>
        )}
      </td>
      <td class="wide text muted">{row.kind}</td>
      <td class="wide">
        <StateLabel state={row.state} prefix={connected ? "" : "Was"} />
      </td>
      <td class="wide muted">
        {count(row.failures)} in {hours(row.available_hours)}
      </td>
      <td class="wide number">
        {rate && yearly(rate.value)} <span class="note">{rate && `(${yearly(rate.low)} to ${yearly(rate.high)})`}</span>
      </td>
      <td class="bar">{estimate && <IntervalBar estimate={estimate} />}</td>
      <td class="number">
        {estimate && <strong>{chance(estimate.value)} </strong>}
        <span class="note">
          {estimate ? `(${chance(estimate.low)} to ${chance(estimate.high)})` : "Too little history"}
        </span>
      </td>
    </tr>
  );
}

function Pager({ rank, total }: { rank: number; total: number }) {
  const go = (to: number) => setQuery({ rank: to > 1 ? String(to) : "" });
  return (
    <div class="pager">
      <button type="button" disabled={rank === 1} onClick={() => go(rank - pageSize)}>
        Previous
      </button>
      <span class="note">
        {count(rank)} to {count(Math.min(rank + pageSize - 1, total))} of {count(total)}
      </span>
      <button type="button" disabled={rank + pageSize > total} onClick={() => go(rank + pageSize)}>
        Next
      </button>
    </div>
  );
}
