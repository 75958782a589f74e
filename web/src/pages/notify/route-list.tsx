import { duration } from "../../model/format";
import { ActionButton, DialogButton } from "../../ui/buttons";
import { Empty } from "../../ui/panel";
import { useMay } from "../../ui/session";
import { Status } from "../../ui/status";
import { Item, recipientsText, Remove, save, sitesText } from "./parts";
import { RouteForm } from "./route-form";
import type { AlarmRoute, Channel, Hours } from "./types";

const capital = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);

function hoursText(hours: Hours | null): string {
  if (!hours) return "At all hours";
  const days = hours.days.length === 7 ? "Every day" : hours.days.map(capital).join(", ");
  return `${days}, ${hours.from} to ${hours.to}${hours.to <= hours.from ? " next day" : ""}, ${hours.zone}`;
}

function About({ route: { paused, priorities, tags, hours } }: { route: AlarmRoute }) {
  const which = priorities.length % 3 === 0 ? "All" : capital(priorities.join(" and "));
  return (
    <>
      {paused && (
        <div>
          <Status shape="pause" tone="medium">
            Paused
          </Status>
        </div>
      )}
      <div>
        {which} alarms at {sitesText(tags)}
      </div>
      {hoursText(hours)}
    </>
  );
}

export function Routes({
  routes,
  channels,
  reload,
}: {
  routes: AlarmRoute[];
  channels: Channel[];
  reload: () => void;
}) {
  const admin = useMay("admin");
  if (routes.length === 0) {
    return (
      <Empty title="No route yet">
        A route says who is told of which alarms, and who is next if nobody acknowledges. An admin can add one once
        there is a channel.
      </Empty>
    );
  }
  const tools = (route: AlarmRoute) => (
    <>
      <ActionButton
        label={route.paused ? "Resume" : "Pause"}
        action={() => save("routes", route.id, { paused: !route.paused }).then(reload)}
      />
      <DialogButton label="Edit…">
        {(close) => <RouteForm route={route} channels={channels} done={reload} close={close} />}
      </DialogButton>
      <Remove list="routes" item={route} done={reload} />
    </>
  );
  return (
    <ul>
      {routes.map((route) => (
        <Item key={route.id} name={route.name} about={<About route={route} />} tools={admin && tools(route)}>
          <ol class="notify-ladder">
            {route.steps.map(({ after_minutes, to }, i) => (
              <li key={i}>
                <span class="note">{after_minutes ? `${duration(after_minutes * 60_000)} later` : "At once"}</span>
                <span>{recipientsText(to, channels)}</span>
              </li>
            ))}
          </ol>
        </Item>
      ))}
    </ul>
  );
}
