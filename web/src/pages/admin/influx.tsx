import { get, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import { plural } from "../../model/format";
import { browserZone, minuteStamp } from "../../model/time";
import { useAction } from "../../ui/form";
import { Failure, Panel } from "../../ui/panel";

type Status = Answer<"GET /influx">;

const local = (t: string) => minuteStamp(t, browserZone());

/** Shows nothing unless InfluxDB is in use. */
export function Influx() {
  const status = useResource("influx", (signal) => get<Status>("/influx", {}, signal), { everyMs: 10_000 });
  const { busy, error, run } = useAction();
  const s = status.data;
  if (!s || s.mode === "off") return null;
  return (
    <Panel title="InfluxDB">
      <div class="form stacked">
        <p>
          Bucket <strong>{s.bucket}</strong>{" "}
          {s.mode === "store"
            ? "holds the readings. The setting above deletes them there."
            : "holds a copy. The settings above do not touch it."}
        </p>
        <p>
          Waiting to be written: {plural(s.backlog, "row")}
          {s.history_sites > 0 && `, and the earlier readings of ${plural(s.history_sites, "site")}`}.
        </p>
        {s.failing_since && <Failure reason={`Writing has failed since ${local(s.failing_since)}: ${s.problem}`} />}
        {s.set_aside > 0 && (
          <>
            <p>
              <strong>{plural(s.set_aside, "value")} rejected and set aside.</strong> The cloud keeps them in its own
              database.
            </p>
            {s.rejections.map((r) => (
              <p key={r.site} class="note" style={{ overflowWrap: "anywhere" }}>
                <strong>{r.site || "The cloud"}</strong>: {plural(r.count, "value")}, last at {local(r.t)}. {r.reason}
              </p>
            ))}
            <div class="buttons">
              <button aria-busy={busy} onClick={() => run(() => send("POST", "/influx/retry").then(status.reload))}>
                Send them again
              </button>
            </div>
          </>
        )}
        <Failure reason={error} />
      </div>
    </Panel>
  );
}
