import { get } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import { Files } from "./files";
import { Progress } from "./progress";
import "./updates.css";

export function Updates() {
  const load = (signal: AbortSignal) => get<Answer<"GET /update-offers">>("/update-offers", {}, signal);
  const offers = useResource("update-offers", load, { everyMs: 3000 });
  return (
    <div class="admin-pair">
      <Files offers={offers.data?.offers ?? []} onChange={offers.reload} />
      <Progress offers={offers} />
    </div>
  );
}
