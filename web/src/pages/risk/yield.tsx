import { useState } from "preact/hooks";
import { get } from "../../api/client";
import { useResource } from "../../api/resource";
import { count, dash, energy, number, plural } from "../../model/format";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { Link, useQuery } from "../../ui/router";
import { Status } from "../../ui/status";
import { AssetName, RiskHeader, TagFilter } from "./shared";
import type { Yield, YieldList } from "./types";

export function YieldPage() {
  const query = useQuery();
  const [tag, site] = [query.get("tag") ?? "", query.get("site") ?? ""];
  const [limit, setLimit] = useState(50);
  const load = (signal: AbortSignal) => get<YieldList>("/yields", { tag, site, limit }, signal);
  const list = useResource(JSON.stringify([tag, site, limit]), load, { everyMs: 10_000 });
  const tools = site ? <Link href="/risk/yield">Show every pump</Link> : <TagFilter />;
  return (
    <>
      <RiskHeader />
      <Panel title="Yield" note="the furthest below what is expected first" tools={tools}>
        <Loaded resource={list}>
          {({ yields, total }) =>
            total === 0 ? (
              <Empty title="No pumps here">A pump appears once its site file names its energy counter.</Empty>
            ) : (
              <>
                <table class="risk-table">
                  <thead>
                    <tr>
                      <th>Pump</th>
                      <th class="number">Of expected</th>
                      <th class="number">A day</th>
                      <th class="number wide">For each kW</th>
                      <th class="number wide">Neighbours, for each kW</th>
                      <th class="wide">Compared with</th>
                    </tr>
                  </thead>
                  <tbody>
                    {yields.map((row) => (
                      <Row key={`${row.site}/${row.asset}`} row={row} />
                    ))}
                  </tbody>
                </table>
                {total > yields.length && (
                  <div class="pager">
                    <button type="button" onClick={() => setLimit(2 * limit)}>
                      Show more ({plural(total - yields.length, "pump")} left)
                    </button>
                  </div>
                )}
                <p class="note">
                  A pump with neighbours shows the mean of its last 3 whole days, and one without shows the best of its
                  last 7. Days with an outage do not count.
                </p>
              </>
            )
          }
        </Loaded>
      </Panel>
    </>
  );
}

function Row({ row }: { row: Yield }) {
  const { made, expected, rating, neighbours, state } = row;
  const perKW = (kWh: number | null) => (kWh === null || !rating ? dash : `${number(+(kWh / rating).toFixed(1))} kWh`);
  return (
    <tr>
      <td class="text">
        <AssetName site={row.site} asset={row.asset} />{" "}
        {state === "low" && (
          <Status shape="diamond" tone="medium">
            Low
          </Status>
        )}
        {state === "weather" && <span class="note">down with its neighbours: the weather</span>}
        {state === "learning" && <span class="note">too few days to compare</span>}
      </td>
      <td class="number">{made !== null && expected ? <strong>{count((100 * made) / expected)}%</strong> : dash}</td>
      <td class="number">{made === null ? dash : energy(+made.toFixed(1))}</td>
      <td class="number wide">{perKW(made)}</td>
      <td class="number wide">{perKW(row.by_rating)}</td>
      <td class="wide muted">
        {row.through && `${neighbours ? plural(neighbours, "neighbour") : "Its own past"}, to ${row.through}`}
      </td>
    </tr>
  );
}
