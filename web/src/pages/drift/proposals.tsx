import { useState } from "preact/hooks";
import { get, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import { useLiveValue } from "../../live/hooks";
import { plural } from "../../model/format";
import { fleetLabel } from "../../model/reading";
import { FormDialog } from "../../ui/form";
import { Panel } from "../../ui/panel";
import type { KindProposal } from "./types";
import { against } from "./words";
import "./drift.css";

const assetsOf = (proposal: KindProposal) => Math.max(...proposal.watches.map((watch) => watch.assets));

/** Offers watches for the kinds of asset that lack them. */
export function ProposedWatches() {
  const proposals = useResource("proposals", (signal) =>
    get<Answer<"GET /drift/proposals">>("/drift/proposals", {}, signal),
  );
  const [asking, setAsking] = useState<KindProposal>();
  const sites = useLiveValue((live) => live.catalogue().sites);
  const label = (name: string) => fleetLabel(sites, name);
  const wording = ({ watch, given }: KindProposal["watches"][number]) => against(watch.map(label), given.map(label));
  const kinds = proposals.data?.kinds ?? [];
  if (kinds.length === 0) return null;
  const start = (kind: string) => send("POST", "/drift/proposals", { kind }).then(proposals.reload);
  return (
    <Panel title="Not yet watched" note="wear shows in these readings before a trip">
      {kinds.map((proposal) => (
        <div class="drift-proposal" key={proposal.kind}>
          <span>
            <strong>{plural(assetsOf(proposal), proposal.kind)}:</strong>{" "}
            {proposal.watches.map((watch) => wording(watch)).join("; ")}
          </span>
          <button type="button" onClick={() => setAsking(proposal)}>
            Watch every {proposal.kind}
          </button>
        </div>
      ))}
      {asking && (
        <FormDialog
          title={`Watch every ${asking.kind}?`}
          action="Start watching"
          onSubmit={() => start(asking.kind)}
          onClose={() => setAsking(undefined)}
        >
          {asking.watches.map((watch) => (
            <p key={watch.watch.join()}>
              {wording(watch)}, at {plural(watch.assets, asking.kind)}.{" "}
              <span class="note">
                {watch.shows}. It learns for {watch.learn_days} days.
              </span>
            </p>
          ))}
          <p class="note">
            Each {asking.kind} learns its own normal from its own points, and so does any that is added later. Stored
            readings count.
          </p>
        </FormDialog>
      )}
    </Panel>
  );
}
