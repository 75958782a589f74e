import { path } from "../../api/client";
import { useLive } from "../../live/hooks";
import { count } from "../../model/format";
import { inZone, stamp } from "../../model/time";
import { DialogButton } from "../../ui/buttons";
import { Failure, Panel } from "../../ui/panel";
import { Link } from "../../ui/router";
import { useMay } from "../../ui/session";
import type { SiteProps } from "../../ui/site";
import { AcknowledgeMany, HoldDialog, unacknowledgedIn } from "./actions";
import { HeldRows, useHeld } from "./held";
import { OpenRows, Row } from "./rows";
import { Age, AlarmBadge, useFollowed } from "./shared";
import type { AlarmList } from "./types";

const most = 20;

export function ActiveAlarms({ site, zone }: SiteProps) {
  useLive();
  const operator = useMay("operator");
  const open = useFollowed<AlarmList>("/alarms", { site: site.id, limit: most });
  const held = useHeld({ site: site.id }).data ?? [];
  const { alarms = [], more = 0 } = open.data ?? {};
  // The websocket knows of an alarm before its record is stored, and when the list cannot be loaded.
  const unlisted = site.alarms.filter((alarm) => !alarm.id || (open.error && !open.data));
  const ids = unacknowledgedIn(alarms);
  const empty = alarms.length + held.length + unlisted.length === 0;
  const tools = (
    <>
      <Link href={path`/alarms?view=history&site=${site.id}`}>History</Link>
      <Link href={path`/tickets?site=${site.id}`}>Tickets</Link>
      {ids.length > 1 && <AcknowledgeMany ids={ids} label={`Acknowledge all ${count(ids.length)}…`} />}
      {operator && (
        <DialogButton label="Shelve site…">{(close) => <HoldDialog site={site.id} onClose={close} />}</DialogButton>
      )}
    </>
  );
  const note = empty ? open.data && "none" : !site.connected && "as last reported";
  return (
    <div class={empty ? "site-alarms none" : "site-alarms"}>
      <Panel title="Active alarms" note={note} tools={tools}>
        <Failure reason={open.error} retry={open.reload} />
        <ul class="live-data">
          {unlisted.map((alarm) => (
            <Row
              key={alarm.name}
              badge={<AlarmBadge priority={alarm.priority} state={alarm.state} />}
              title={inZone(alarm.text || alarm.name, zone)}
              about={alarm.name}
              state={!alarm.id && "Its record is on the way"}
              when={["Active for ", <Age key="age" t={alarm.since} />]}
              whenNote={stamp(alarm.since, zone)}
            />
          ))}
          <OpenRows alarms={alarms} zone={zone} />
          <HeldRows list={held} zone={zone} />
        </ul>
        {more > 0 && <Link href={path`/alarms?site=${site.id}`}>{count(more)} more</Link>}
      </Panel>
    </div>
  );
}
