import { useState } from "preact/hooks";
import type { Priority } from "../../api/types";
import { browserZone } from "../../model/time";
import { Field, Segments, type Option } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import { priorityOptions } from "../../ui/status";
import { Checks, NameField, newRecipient, Recipients, save, TagChecks, weekdays, ZoneField } from "./parts";
import type { AlarmRoute, Channel, Hours, Step } from "./types";

const maxSteps = 10;
const shortDays = weekdays.map(([key, day]): Option => [key, day.slice(0, 3)]);
const whenOptions: Option[] = [
  ["", "At all hours"],
  ["shift", "Only in certain hours"],
];

interface Props {
  route?: AlarmRoute;
  channels: Channel[];
  done: () => void;
  close: () => void;
}

export function RouteForm({ route, channels, done, close }: Props) {
  const office: Hours = { zone: browserZone(), days: ["mon", "tue", "wed", "thu", "fri"], from: "08:00", to: "18:00" };
  const hours = route?.hours ?? office;
  const [tags, setTags] = useState(route?.tags ?? []);
  const [priorities, setPriorities] = useState<Priority[]>(
    route?.priorities.length ? route.priorities : ["high", "medium", "low"],
  );
  const [when, setWhen] = useState(route?.hours ? "shift" : "");
  const [days, setDays] = useState(hours.days);
  const [steps, setSteps] = useState(route?.steps ?? [{ after_minutes: 0, to: [newRecipient(channels)] }]);
  const submit = async (field: (name: string) => string) => {
    if (priorities.length === 0) throw new Error("Tick at least one priority.");
    const shift = when ? { zone: field("zone"), days, from: field("from"), to: field("to") } : null;
    await save("routes", route?.id, { name: field("name").trim(), tags, priorities, hours: shift, steps });
    done();
  };
  return (
    <FormDialog title={route ? `Edit ${route.name}` : "Add a route"} action="Save" onSubmit={submit} onClose={close}>
      <NameField initial={route?.name} example="Duty crew" />
      <Checks
        label="Alarms of these priorities"
        options={priorityOptions}
        value={priorities}
        onChange={setPriorities}
      />
      <TagChecks initial={route?.tags ?? []} value={tags} onChange={setTags} />
      <Segments label="Hours" value={when} options={whenOptions} onChange={setWhen} />
      {when && (
        <>
          <Checks label="Starting on" options={shortDays} value={days} onChange={setDays} />
          <div class="form">
            <Field label="From">
              <input type="time" name="from" defaultValue={hours.from} required />
            </Field>
            <Field label="Until">
              <input type="time" name="to" defaultValue={hours.to} required />
            </Field>
            <ZoneField initial={hours.zone} />
          </div>
          <p class="note">
            The hours may run past midnight. An alarm that no route takes when it is raised waits for the first to open.
          </p>
        </>
      )}
      <Steps channels={channels} steps={steps} onChange={setSteps} />
    </FormDialog>
  );
}

function Steps({
  channels,
  steps,
  onChange,
}: {
  channels: Channel[];
  steps: Step[];
  onChange: (steps: Step[]) => void;
}) {
  const set = (at: number, change: Partial<Step>) =>
    onChange(steps.map((step, i) => (i === at ? { ...step, ...change } : step)));
  return (
    <>
      {steps.map((step, i) => (
        <fieldset class="notify-step" key={i}>
          <legend>Step {i + 1}</legend>
          <div class="notify-wait">
            <label>
              <input
                type="number"
                min={0}
                max={10_080}
                step="any"
                value={step.after_minutes}
                onChange={(event) => set(i, { after_minutes: Number(event.currentTarget.value) })}
                required
              />{" "}
              minutes after {i === 0 ? "the alarm" : `step ${i}, if unacknowledged`}, tell
            </label>
            {steps.length > 1 && (
              <button type="button" class="link" onClick={() => onChange(steps.filter((other) => other !== step))}>
                Remove the step
              </button>
            )}
          </div>
          <Recipients channels={channels} value={step.to} onChange={(to) => set(i, { to })} />
        </fieldset>
      ))}
      {steps.length < maxSteps && (
        <div>
          <button
            type="button"
            onClick={() => onChange([...steps, { after_minutes: 15, to: [newRecipient(channels)] }])}
          >
            Add a step to escalate
          </button>
        </div>
      )}
    </>
  );
}
