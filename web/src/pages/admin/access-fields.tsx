import { useContext, useState } from "preact/hooks";
import { roles, type Access, type Role } from "../../api/types";
import { useLiveValue } from "../../live/hooks";
import { Field } from "../../ui/controls";
import { SessionContext } from "../../ui/session";

type Fields = (name: string) => string;

/** Reads what was chosen in AccessFields. */
export function accessFrom(field: Fields): Access {
  const access = JSON.parse(field("access")) as Access;
  if (access.scope?.tags.length === 0 && access.scope.sites.length === 0) {
    throw new Error("Choose a tag or a site, or else every site.");
  }
  return access;
}

/** A role, the sites and the right to switch. It offers no more than the signed-in admin has. */
export function AccessFields({ initial }: { initial?: Access }) {
  const own = useContext(SessionContext);
  const [role, setRole] = useState<Role>(initial?.role ?? "viewer");
  const [scope, setScope] = useState((initial ?? own).scope);
  const [switching, setSwitching] = useState((initial ?? own).may_switch);
  return (
    <>
      <input type="hidden" name="access" value={JSON.stringify({ role, scope, may_switch: switching })} />
      <Field label="Role">
        <select name="role" value={role} onChange={(event) => setRole(event.currentTarget.value as Role)}>
          {roles.map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      </Field>
      {!own.scope && (
        <Field label="Sees">
          <select
            name="sees"
            value={scope ? "some" : "all"}
            onChange={(event) => setScope(event.currentTarget.value === "all" ? null : { tags: [], sites: [] })}
          >
            <option value="all">Every site</option>
            <option value="some">Only some sites</option>
          </select>
        </Field>
      )}
      {scope && <ScopePicker scope={scope} onChange={setScope} />}
      {role !== "viewer" && own.may_switch && (
        <label class="access-switch">
          <input type="checkbox" checked={switching} onChange={() => setSwitching(!switching)} /> May switch outputs
        </label>
      )}
    </>
  );
}

type Scope = NonNullable<Access["scope"]>;

function ScopePicker({ scope, onChange }: { scope: Scope; onChange: (scope: Scope) => void }) {
  const own = useContext(SessionContext).scope;
  const { sites, tags } = useLiveValue((live) => live.catalogue());
  const covered = sites.filter(
    (site) => scope.sites.includes(site.id) || site.tags.some((tag) => scope.tags.includes(tag)),
  );
  return (
    <fieldset class="scope">
      <legend>
        Tags and sites, which now cover {covered.length} of {sites.length}
      </legend>
      <Picked
        noun="tag"
        chosen={scope.tags}
        offered={own?.tags ?? tags}
        onChange={(chosen) => onChange({ ...scope, tags: chosen })}
      />
      <Picked
        noun="site"
        chosen={scope.sites}
        offered={own?.sites ?? sites.map(({ id }) => id)}
        onChange={(chosen) => onChange({ ...scope, sites: chosen })}
      />
    </fieldset>
  );
}

interface PickedProps {
  noun: string;
  chosen: string[];
  offered: string[];
  onChange: (chosen: string[]) => void;
}

function Picked({ noun, chosen, offered, onChange }: PickedProps) {
  const rest = offered.filter((name) => !chosen.includes(name));
  return (
    <>
      {chosen.map((name) => (
        <button
          key={name}
          type="button"
          aria-label={`Take out the ${noun} ${name}`}
          onClick={() => onChange(chosen.filter((other) => other !== name))}
        >
          {noun} <strong>{name}</strong> ×
        </button>
      ))}
      {rest.length > 0 && (
        <select
          key={chosen.length}
          aria-label={`Add a ${noun}`}
          onChange={(event) => onChange([...chosen, event.currentTarget.value])}
        >
          <option value="">Add a {noun}…</option>
          {rest.map((name) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
      )}
    </>
  );
}
