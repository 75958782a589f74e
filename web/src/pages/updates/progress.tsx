import { path, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import type { Resource } from "../../api/resource";
import type { Site } from "../../api/types";
import { useLive } from "../../live/hooks";
import { searchFor } from "../../model/fleet";
import { browserZone, minuteStamp } from "../../model/time";
import { RowButton } from "../../ui/buttons";
import { Segments, TypedInput, type Option } from "../../ui/controls";
import { useAction } from "../../ui/form";
import type { Shape } from "../../ui/icon";
import { Empty, Failure, Loaded, Panel } from "../../ui/panel";
import { setQuery, useQuery } from "../../ui/router";
import { LeftOff, mostRows, SiteName } from "../../ui/site";
import { LinkLabel, Status, type Tone } from "../../ui/status";
import { canCancel, hasFailed, isOpen, megabytes, type Offer, type OfferStatus } from "./types";

const looks: Record<OfferStatus, { label: string; shape: Shape; tone: Tone }> = {
  waiting: { label: "Waiting for", shape: "clock", tone: "quiet" },
  downloading: { label: "Downloading", shape: "ring", tone: "normal" },
  installing: { label: "Installing", shape: "dot", tone: "normal" },
  on_trial: { label: "Trying", shape: "dot", tone: "normal" },
  installed: { label: "Installed", shape: "check", tone: "quiet" },
  refused: { label: "Refused", shape: "diamond", tone: "medium" },
  rolled_back: { label: "Rolled back from", shape: "triangle", tone: "high" },
  cancelled: { label: "Cancelled", shape: "cross", tone: "quiet" },
};

const views: Option[] = [
  ["", "All"],
  ["open", "Under way"],
  ["failed", "Failed"],
];

function viewOf(offer?: Offer): string {
  if (offer && hasFailed(offer)) return "failed";
  return offer && isOpen(offer) ? "open" : "";
}

export function Progress({ offers }: { offers: Resource<{ offers: Offer[] }> }) {
  const live = useLive();
  const query = useQuery();
  const [q = "", show = ""] = ["q", "show"].map((key) => query.get(key) ?? "");
  const bySite = new Map(offers.data?.offers.map((offer) => [offer.site, offer]));
  const matching = live.catalogue().sites.filter(searchFor(q));
  const sites = (show ? [show] : ["failed", "open", ""]).flatMap((view) =>
    matching.filter(({ id }) => viewOf(bySite.get(id)) === view),
  );
  const { error, run } = useAction();
  const cancel = ({ update, site }: Offer) =>
    run(async () => {
      const { cancelled } = await send<Answer<"POST /updates/{update}/cancel">>(
        "POST",
        path`/updates/${update}/cancel`,
        { site },
      );
      offers.reload();
      if (cancelled.length === 0) throw new Error(`It is too late to cancel the update of ${site}.`);
    });
  const tools = (
    <>
      <Segments label="Show" value={show} options={views} onChange={(show) => setQuery({ show })} />
      <TypedInput label="Search sites" placeholder="Search sites" value={q} onChange={(q) => setQuery({ q }, true)} />
    </>
  );
  return (
    <Panel title="Gateways" tools={tools}>
      <Failure reason={error} />
      <Loaded resource={offers}>
        {() => (
          <>
            {sites.length === 0 && (
              <Empty title="No sites to show">{q || show ? "Loosen the filter." : "Add the first under Sites."}</Empty>
            )}
            <ul class="admin-rows">
              {sites.slice(0, mostRows).map((site) => (
                <SiteRow key={site.id} site={site} now={live.now()} offer={bySite.get(site.id)} onCancel={cancel} />
              ))}
            </ul>
            <LeftOff total={sites.length} />
          </>
        )}
      </Loaded>
    </Panel>
  );
}

function SiteRow({
  site,
  now,
  offer,
  onCancel,
}: {
  site: Site;
  now: number;
  offer?: Offer;
  onCancel: (offer: Offer) => void;
}) {
  return (
    <li>
      <span class="text">
        <SiteName site={site} />
      </span>
      {!site.connected && <LinkLabel site={site} now={now} />}
      <span class="text">{site.version ? `Runs ${site.version}` : <span class="note">No version reported</span>}</span>
      {offer && (
        <div class="update-line update-offer">
          <Status shape={looks[offer.status].shape} tone={looks[offer.status].tone}>
            {looks[offer.status].label} {offer.version}
          </Status>
          {offer.status === "downloading" && (
            <>
              <progress aria-label={`Download at ${site.id}`} value={offer.received} max={offer.packed} />
              <span>
                {megabytes(offer.received)} of {megabytes(offer.packed)}
              </span>
            </>
          )}
          {offer.reason && <span class="text">{offer.reason}</span>}
          <span class="note">{minuteStamp(offer.changed, browserZone())}</span>
          {canCancel(offer) && <RowButton verb="Cancel" name={site.id} onClick={() => onCancel(offer)} />}
        </div>
      )}
    </li>
  );
}
