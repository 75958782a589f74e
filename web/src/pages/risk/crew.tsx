import { get, path } from "../../api/client";
import { useResource } from "../../api/resource";
import { useLiveValue } from "../../live/hooks";
import { chance, plural } from "../../model/format";
import { explainFactor } from "../../model/risk";
import { Loaded, Panel } from "../../ui/panel";
import { Link, useQuery } from "../../ui/router";
import { StateLabel, Status } from "../../ui/status";
import { AssetName, withoutAsset } from "./shared";
import type { RankedAsset, Ranking } from "./types";

const cardsAtOnce = 12;

/** The assets under warning, each with its reasons. */
export function CrewPanel() {
  const when = useLiveValue((live) => live.eventCount());
  const tag = useQuery().get("tag") ?? "";
  const load = (signal: AbortSignal) => get<Ranking>("/risk", { tag, limit: cardsAtOnce }, signal);
  const ranking = useResource(tag, load, { when, gapMs: 3000, everyMs: 5000 });
  return (
    <Panel title="Send the crew here" note="assets under warning, the likeliest to fail this week first">
      <Loaded resource={ranking}>
        {({ assets, warned }) =>
          warned === 0 ? (
            <p class="muted">No warning stands. The list of assets below shows which fail most often.</p>
          ) : (
            <>
              <ol class="crew">
                {assets.slice(0, warned).map((row) => (
                  <Card key={`${row.site}/${row.asset}`} row={row} />
                ))}
              </ol>
              {warned > cardsAtOnce && (
                <p class="note">The list of assets below has the other {plural(warned - cardsAtOnce, "asset")}.</p>
              )}
            </>
          )
        }
      </Loaded>
    </Panel>
  );
}

function Card({ row }: { row: RankedAsset }) {
  const { warned, failure } = row;
  if (!warned) return null;
  return (
    <li>
      <div class="crew-head">
        <AssetName site={row.site} asset={row.asset} />
        <StateLabel state={row.state} />
      </div>
      {failure && warned.usual ? (
        <p class="model-risk">
          <strong>{chance(failure.week.value)}</strong>{" "}
          <span class="note">chance of failing this week, up from {chance(warned.usual.week.value)}</span>
        </p>
      ) : (
        <p class="note">It has too little history for a figure.</p>
      )}
      {warned.warnings.map(({ alarm, text, ticket }) => (
        <p key={alarm} class="text">
          <Status shape="diamond" tone="medium">
            Warning:
          </Status>{" "}
          {withoutAsset(text, row.asset)}{" "}
          {ticket ? (
            <Link href={path`/tickets/${ticket}`}>Ticket {ticket}</Link>
          ) : (
            <Link href={path`/alarms/${alarm}`}>See the alarm</Link>
          )}
        </p>
      ))}
      <p class="note">{explainFactor(warned)}</p>
    </li>
  );
}
