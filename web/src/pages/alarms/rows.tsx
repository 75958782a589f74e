import type { ComponentChildren } from "preact";
import { path } from "../../api/client";
import { count, duration, plural } from "../../model/format";
import { inZone, minuteStamp, stamp } from "../../model/time";
import { Link } from "../../ui/router";
import { SiteLink } from "../../ui/site";
import { Status } from "../../ui/status";
import { AcknowledgeMany, AlarmActions, Release } from "./actions";
import { Age, AlarmBadge, alarmStates, holdEnd } from "./shared";
import type { AlarmState, Hold, Occurrence } from "./types";

interface RowProps {
  badge: ComponentChildren;
  title: ComponentChildren;
  about: ComponentChildren;
  state: ComponentChildren;
  stateNote?: ComponentChildren;
  when: ComponentChildren;
  whenNote?: ComponentChildren;
  children?: ComponentChildren;
}

/** One line of a list of alarms, holds or tickets. Its children are its buttons. */
export function Row({ badge, title, about, state, stateNote, when, whenNote, children }: RowProps) {
  return (
    <li class="handling-row">
      <div class="row-badge">{badge}</div>
      <div class="row-what">
        <strong>{title}</strong>
        <div class="note row-about">{about}</div>
      </div>
      <div class="row-state">
        <span>{state}</span> <span class="note">{stateNote}</span>
      </div>
      <div class="row-when">
        <span>{when}</span> <span class="note">{whenNote}</span>
      </div>
      <div class="buttons row-buttons">{children}</div>
    </li>
  );
}

export function AlarmStateLabel({ state }: { state: AlarmState }) {
  const { label, shape } = alarmStates[state];
  return (
    <Status shape={shape} tone={state.endsWith("unacknowledged") ? "normal" : "quiet"}>
      {label}
    </Status>
  );
}

export function stateNote(alarm: Occurrence, zone: string): string {
  if (alarm.hold) return `by ${alarm.hold.by} ${holdEnd(alarm.hold, zone)}`;
  if (alarm.acknowledged_by) return `${alarm.cleared ? "acknowledged " : ""}by ${alarm.acknowledged_by}`;
  if (alarm.held) return `and was ${alarmStates[alarm.held].label.toLowerCase()}`;
  if (alarm.history) return "before the cloud heard of it";
  return alarm.state === "cleared" ? "and raised again" : "";
}

export function Lasted({ alarm }: { alarm: Occurrence }) {
  if (alarm.cleared) return <>Lasted {duration(Date.parse(alarm.cleared) - Date.parse(alarm.raised))}</>;
  return (
    <>
      Active for <Age t={alarm.raised} />
    </>
  );
}

export function Marks({ alarm }: { alarm: Occurrence }) {
  return (
    <>
      {alarm.chattering && <span class="tag">Chattering</span>}
      {alarm.repeats && <span class="tag">Raised {count(alarm.repeats + 1)} times</span>}
      {alarm.flood && !alarm.group && <span class="tag">In a flood</span>}
    </>
  );
}

export function AlarmRow(props: { alarm: Occurrence; zone: string; withSite?: boolean; readOnly?: boolean }) {
  const { alarm, zone, withSite, readOnly } = props;
  const { group } = alarm;
  return (
    <Row
      badge={<AlarmBadge priority={alarm.priority} state={alarm.state} />}
      title={<Link href={path`/alarms/${alarm.id}`}>{inZone(alarm.text, zone)}</Link>}
      about={
        <>
          {withSite && <SiteLink id={alarm.site} />}
          <span>{alarm.name}</span>
          <Marks alarm={alarm} />
          {group && (
            <Link class="tag flood" href={path`/alarms?flood=${alarm.flood ?? 0}`}>
              Flood: {plural(group.count - 1, "more alarm")} {alarm.flood_by === "site" ? "at this site" : "like it"}
            </Link>
          )}
        </>
      }
      state={<AlarmStateLabel state={alarm.state} />}
      stateNote={stateNote(alarm, zone)}
      when={<Lasted alarm={alarm} />}
      whenNote={stamp(alarm.raised, zone)}
    >
      {group && (
        <AcknowledgeMany ids={group.unacknowledged} label={`Acknowledge ${count(group.unacknowledged.length)}…`} />
      )}
      {!group && !readOnly && <AlarmActions alarm={alarm} />}
    </Row>
  );
}

/** `active` is the alarms under the hold that are raised now. */
export function HoldRow(props: { hold: Hold; active: Occurrence[]; zone: string; withSite?: boolean }) {
  const { hold, active, zone, withSite } = props;
  const [worst] = active;
  const title = hold.name ? inZone(worst?.text ?? hold.text ?? hold.name, zone) : "Every alarm of the site";
  return (
    <Row
      badge={worst && <AlarmBadge priority={worst.priority} state={hold.state} />}
      title={hold.name && worst ? <Link href={path`/alarms/${worst.id}`}>{title}</Link> : title}
      about={
        <>
          {withSite && <SiteLink id={hold.site} />}
          <span>
            {hold.by}: {hold.why}
          </span>
          {!hold.name &&
            active.slice(0, 20).map((alarm) => (
              <Link key={alarm.id} class="tag" href={path`/alarms/${alarm.id}`}>
                {alarm.name}
              </Link>
            ))}
        </>
      }
      state={<AlarmStateLabel state={hold.state} />}
      stateNote={holdEnd(hold, zone)}
      when={!worst ? "Not active" : hold.name ? <Lasted alarm={worst} /> : `${count(active.length)} active`}
      whenNote={`held since ${minuteStamp(hold.since, zone)}`}
    >
      <Release hold={hold} />
    </Row>
  );
}

/** A row, and any dialog on it, stays when its alarm is raised again or its flood gets another first line. */
export function OpenRows({ alarms, zone, withSite }: { alarms: Occurrence[]; zone: string; withSite?: boolean }) {
  const used = new Set<string>();
  return (
    <>
      {alarms.map((alarm) => {
        const subject = JSON.stringify(alarm.group ? [alarm.flood] : [alarm.site, alarm.source, alarm.name]);
        const key = used.has(subject) ? alarm.id : subject;
        used.add(subject);
        return <AlarmRow key={key} alarm={alarm} zone={zone} withSite={withSite} />;
      })}
    </>
  );
}
