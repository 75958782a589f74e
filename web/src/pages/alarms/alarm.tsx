import { path } from "../../api/client";
import { duration } from "../../model/format";
import { browserZone, inZone, stamp } from "../../model/time";
import { Loaded, Panel } from "../../ui/panel";
import { Link, useTitle } from "../../ui/router";
import { SiteLink } from "../../ui/site";
import { WhoWasTold } from "../notify/deliveries";
import { AlarmActions } from "./actions";
import { AlarmStateLabel, Lasted, Marks, stateNote } from "./rows";
import { AlarmBadge, alarmStates, Facts, useFollowed } from "./shared";
import type { Story } from "./types";

const kinds: Record<string, string> = {
  worsened: "Raised to a higher priority",
  updated: "Updated",
  acknowledged: "Acknowledged",
  released: "Released",
  shelved: alarmStates.shelved.label,
  suppressed: alarmStates.suppressed.label,
  out_of_service: "Taken out of service",
};

export interface Step {
  t: string;
  what: string;
  text?: string;
}

/** What happened, oldest first. */
export function Steps({ steps, zone }: { steps: Step[]; zone: string }) {
  return (
    <ol class="handling-steps">
      {steps.map((step, i) => (
        <li key={i}>
          <time class="note" dateTime={step.t}>
            {stamp(step.t, zone)}
          </time>
          <div>
            {inZone(step.what, zone)}
            {step.text && <blockquote>{inZone(step.text, zone)}</blockquote>}
          </div>
        </li>
      ))}
    </ol>
  );
}

function stepsOf(alarm: Story): Step[] {
  const steps: Step[] = [{ t: alarm.raised, what: `Raised by the ${alarm.source}` }];
  const delay = Date.parse(alarm.received) - Date.parse(alarm.raised);
  if (delay > 60_000) steps.push({ t: alarm.received, what: `Reached the cloud, ${duration(delay)} later` });
  for (const { t, kind, by, why } of alarm.changes) {
    steps.push({ t, what: `${kinds[kind] ?? kind}${by ? ` by ${by}` : ""}`, text: why });
  }
  if (alarm.cleared) steps.push({ t: alarm.cleared, what: "Cleared", text: alarm.cleared_text });
  return steps.sort((a, b) => Date.parse(a.t) - Date.parse(b.t));
}

export function AlarmPage({ id }: { id: string }) {
  const story = useFollowed<Story>(path`/alarms/${id}`);
  useTitle(inZone(story.data?.text ?? "Alarm", browserZone()));
  return (
    <>
      <p>
        <Link href="/alarms">All alarms</Link>
      </p>
      <Loaded resource={story}>{(alarm) => <AlarmStory alarm={alarm} zone={browserZone()} />}</Loaded>
    </>
  );
}

function AlarmStory({ alarm, zone }: { alarm: Story; zone: string }) {
  const same = path`/alarms?view=history&site=${alarm.site}&name=${alarm.name}`;
  return (
    <div class="handling-page live-data">
      <header class="page-header">
        <AlarmBadge priority={alarm.priority} state={alarm.state} />
        <h1>{inZone(alarm.text, zone)}</h1>
        <div class="tools">
          <AlarmActions alarm={alarm} ticketLabel={alarm.ticket ? `Ticket ${alarm.ticket}` : "Open a ticket"} />
        </div>
      </header>
      {alarm.newer && (
        <p class="panel handling-notice">
          This alarm has been raised again. <Link href={path`/alarms/${alarm.newer}`}>Go to the newest raise</Link>
        </p>
      )}
      <Panel title="Alarm" tools={<Marks alarm={alarm} />}>
        <Facts
          rows={[
            ["State", [<AlarmStateLabel key="state" state={alarm.state} />, ` ${stateNote(alarm, zone)}`]],
            ["Reason", alarm.hold?.why],
            ["Time", <Lasted key="time" alarm={alarm} />],
            ["Site", <SiteLink key="site" id={alarm.site} />],
            ["Asset", alarm.asset],
            ["Name", alarm.name],
            ["Ticket", alarm.ticket && <Link href={path`/tickets/${alarm.ticket}`}>Ticket {alarm.ticket}</Link>],
            [
              "See also",
              <span key="links" class="row-about">
                {alarm.link && <Link href={alarm.link}>What is behind it</Link>}
                <Link href={same}>Every raise</Link>
                {alarm.flood && <Link href={path`/alarms?view=history&flood=${alarm.flood}`}>Its flood</Link>}
              </span>,
            ],
          ]}
        />
      </Panel>
      <Panel title="What happened" note={`times are in ${zone}`}>
        <Steps steps={stepsOf(alarm)} zone={zone} />
      </Panel>
      <WhoWasTold alarm={alarm.id} />
    </div>
  );
}
