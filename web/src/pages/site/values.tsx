import { useState } from "preact/hooks";
import type { Point, Site } from "../../api/types";
import { useLive } from "../../live/hooks";
import { describeReading, keyPoints, labelAndName, labelOf, unitOf, valueOf, type Reading } from "../../model/reading";
import { TypedInput } from "../../ui/controls";
import { Empty, Panel } from "../../ui/panel";
import { setQuery, useQuery } from "../../ui/router";
import type { SiteProps } from "../../ui/site";
import { ReadingText } from "../../ui/status";

const mostTrends = 8;
/** A longer list gets a search box. */
const shortList = 24;

/** The points that the URL chooses for trends, or else the site's key ones. */
export function trendPoints(site: Site, query: URLSearchParams): Point[] {
  if (!query.has("point")) return keyPoints(site.points, 3);
  const names = [...new Set(query.getAll("point"))];
  return names.flatMap((name) => site.points.find((point) => point.name === name) ?? []).slice(0, mostTrends);
}

export function Values({ site }: SiteProps) {
  const now = useLive().now();
  const [search, setSearch] = useState("");
  const chosen = trendPoints(site, useQuery()).map((point) => point.name);
  const toggle = (name: string) => {
    const names = chosen.includes(name) ? chosen.filter((other) => other !== name) : [...chosen, name];
    setQuery({ point: names.length > 0 ? names : [""] }, true);
  };
  if (site.points.length === 0) {
    return (
      <Panel title="Live values">
        <Empty title="No readings yet">Start the gateway at this site. Its points appear as it reports them.</Empty>
      </Panel>
    );
  }
  const finder = site.points.length > shortList && (
    <TypedInput label="Find a point" placeholder="Find a point" value={search} onChange={setSearch} />
  );
  const points = site.points.filter((point) => labelAndName(point).toLowerCase().includes(search.trim().toLowerCase()));
  return (
    <Panel title="Live values" note={`tick up to ${mostTrends} to trend`} tools={finder}>
      <div class="values live-data">
        <table class={site.connected ? undefined : "last-known"}>
          <thead>
            <tr>
              <th>Point</th>
              <th class="number">Value</th>
              <th class="number">Age</th>
            </tr>
          </thead>
          <tbody>
            {points.map((point) => {
              const reading = describeReading(point, valueOf(site, point.name), now);
              const checked = chosen.includes(point.name);
              return (
                <tr key={point.name}>
                  <td>
                    <label title={point.name}>
                      <input
                        type="checkbox"
                        checked={checked}
                        disabled={!checked && chosen.length >= mostTrends}
                        onChange={() => toggle(point.name)}
                      />
                      {labelOf(point)}
                    </label>
                  </td>
                  <ValueCells point={point} reading={reading} />
                </tr>
              );
            })}
          </tbody>
        </table>
      </div>
    </Panel>
  );
}

/** An old value stays visible, greyed, with the warning in place of its age. */
function ValueCells({ point, reading }: { point: Point; reading: Reading }) {
  const old = reading.problem && reading.text;
  return (
    <>
      <td class={old ? "number no-reading" : "number"}>
        {old ? `${old} ${unitOf(point)}` : <ReadingText point={point} reading={reading} />}
      </td>
      <td class="number note">{old ? reading.problem : reading.age}</td>
    </>
  );
}
