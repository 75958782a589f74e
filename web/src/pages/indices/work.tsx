import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { useConnection } from "../../live/hooks";
import { stateLabels } from "../../model/states";
import { knownZone, minuteStamp } from "../../model/time";
import { Segments, type Option } from "../../ui/controls";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { Link, setQuery, useQuery } from "../../ui/router";
import { useMay } from "../../ui/session";
import { PlanWork, Withdraw } from "./correct";
import { AssetLink, Head, Wide } from "./parts";
import { linkIn, useScoped, type Scope } from "./scope";
import type { Correction } from "./types";

const perPage = 100;
const lists: Option[] = [
  ["", "All"],
  ["1", "Planned work"],
];

export function WorkView({ scope }: { scope: Scope }) {
  const url = useQuery();
  const planned = url.get("planned") ?? "";
  const query = { ...scope.group, planned, below: url.get("below") ?? "", limit: perPage };
  const resource = useScoped<{ corrections: Correction[] }>(scope, "/corrections", query);
  const operator = useMay("operator");
  const [planning, setPlanning] = useState(false);
  const [withdrawing, setWithdrawing] = useState<Correction>();
  const tools = (
    <>
      <Segments label="Show" value={planned} options={lists} onChange={(planned) => setQuery({ planned, below: "" })} />
      {operator && (
        <button type="button" class="primary" onClick={() => setPlanning(true)}>
          Plan work
        </button>
      )}
    </>
  );
  const list = (corrections: Correction[]) => (
    <div class="indices-cards">
      <Wide label="Table of corrections">
        <Head names={["Asset", "From", "To", "What", "Reason", "Entered", ""]} />
        <tbody>
          {corrections.map((correction) => (
            <Row key={correction.id} correction={correction} scope={scope}>
              {operator && !correction.withdrawn && (
                <button type="button" class="link" onClick={() => setWithdrawing(correction)}>
                  Withdraw
                </button>
              )}
            </Row>
          ))}
        </tbody>
      </Wide>
      {corrections.length === perPage && (
        <div class="pager">
          <button type="button" onClick={() => setQuery({ below: String(corrections.at(-1)?.id) })}>
            Older
          </button>
        </div>
      )}
    </div>
  );
  return (
    <Panel title="Planned work and corrections" note="Newest first. Times are each site's own." tools={tools}>
      <Loaded resource={resource}>
        {({ corrections }) =>
          corrections.length > 0 ? (
            list(corrections)
          ) : (
            <Empty title="Nothing here yet">
              An operator can plan work, so that it does not count as a failure, and reclassify any of the{" "}
              <Link href={linkIn(scope, "intervals")}>intervals</Link>.
            </Empty>
          )
        }
      </Loaded>
      {planning && <PlanWork scope={scope} onDone={resource.reload} onClose={() => setPlanning(false)} />}
      {withdrawing && (
        <Withdraw correction={withdrawing} onDone={resource.reload} onClose={() => setWithdrawing(undefined)} />
      )}
    </Panel>
  );
}

function effectOf({ kind, state, derating, cause, from, to }: Correction, now: number): string {
  const label = state && stateLabels[state];
  const stage = now < Date.parse(from) ? "to come" : now < Date.parse(to ?? from) ? "under way" : "over";
  const change = kind === "planned" ? `${label}, ${stage}` : label && `Reclassified as ${label.toLowerCase()}`;
  return [change, derating > 0 && `Derated by ${derating}%`, cause && `Root cause: ${cause}`]
    .filter(Boolean)
    .join(" · ");
}

function Row({ correction, scope, children }: { correction: Correction; scope: Scope; children: ComponentChildren }) {
  const { state } = useConnection();
  const site = state.sites.get(correction.site);
  const time = (t: string) => minuteStamp(t, knownZone(site?.timezone));
  const effect = effectOf(correction, state.now());
  return (
    <tr>
      <td class="indices-name">
        <AssetLink asset={{ ...correction, site_name: site?.name ?? correction.site }} scope={scope} />
      </td>
      <td class="indices-time">{time(correction.from)}</td>
      <td class="indices-time indices-end">{correction.to ? time(correction.to) : "the outage's end"}</td>
      <td class="text indices-remarks">{correction.withdrawn ? <s>{effect}</s> : effect}</td>
      <td class="text indices-remarks">{correction.reason}</td>
      <td class="note text">
        {correction.author}, {time(correction.created)}
        {correction.withdrawn && (
          <div>
            Withdrawn by {correction.withdrawn_by}, {time(correction.withdrawn)}
          </div>
        )}
      </td>
      <td class="number">{children}</td>
    </tr>
  );
}
