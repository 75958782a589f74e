import { get } from "../../api/client";
import { useResource } from "../../api/resource";
import { Files } from "./files";
import { Progress } from "./progress";
import type { Offer } from "./types";
import "./updates.css";

export function Updates() {
  const load = (signal: AbortSignal) => get<{ offers: Offer[] }>("/update-offers", {}, signal);
  const offers = useResource("update-offers", load, { everyMs: 3000 });
  return (
    <div class="admin-pair">
      <Files offers={offers.data?.offers ?? []} onChange={offers.reload} />
      <Progress offers={offers} />
    </div>
  );
}
