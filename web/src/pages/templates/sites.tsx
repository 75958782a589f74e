import { useState } from "preact/hooks";
import { path, send } from "../../api/client";
import { useLiveValue } from "../../live/hooks";
import { count } from "../../model/format";
import { DialogButton, RowButton } from "../../ui/buttons";
import { Field, Segments, TypedInput } from "../../ui/controls";
import { FormDialog, FormSelect } from "../../ui/form";
import type { Shape } from "../../ui/icon";
import { Empty, Panel } from "../../ui/panel";
import { Link, setQuery, useQuery } from "../../ui/router";
import { LeftOff, mostRows, SiteLink } from "../../ui/site";
import { Status, type Tone } from "../../ui/status";
import { Diff } from "../rules/shared";
import { filled, type Follower, type TemplateView } from "./types";

const looks: Record<Follower["state"], [string, Shape, Tone]> = {
  not_enrolled: ["Gets it once enrolled", "ring", "quiet"],
  waiting: ["Waiting for the site", "clock", "low"],
  current: ["Up to date", "check", "normal"],
  behind: ["On an earlier version", "pause", "low"],
  needs_update: ["Needs a gateway update", "pause", "medium"],
  failed: ["Failed", "triangle", "high"],
};

const differs = ({ own, state }: Follower) => own.length > 0 || ["failed", "behind", "needs_update"].includes(state);

export function SiteInput({ label, required }: { label: string; required?: boolean }) {
  const sites = useLiveValue((live) => live.catalogue().sites);
  return (
    <Field label={label}>
      <input name="site" list="site-ids" autocomplete="off" placeholder="Its id" required={required} />
      <datalist id="site-ids">
        {sites.slice(0, 1000).map(({ id, name }) => (
          <option key={id} value={id} label={name} />
        ))}
      </datalist>
    </Field>
  );
}

export function Followers({ template, onChange }: { template: TemplateView; onChange: () => void }) {
  const query = useQuery();
  const [show, q] = [query.get("show") ?? "", query.get("q") ?? ""];
  const names = useLiveValue((live) => live.sites);
  const [editing, setEditing] = useState<Follower>();
  const found = template.sites.filter(
    (each) =>
      (!show || differs(each)) &&
      `${each.site} ${names.get(each.site)?.name ?? ""}`.toLowerCase().includes(q.toLowerCase()),
  );
  const views = [
    ["", `All ${count(template.sites.length)}`],
    ["differ", `${count(template.sites.filter(differs).length)} that differ`],
  ] as const;
  const tools = (
    <>
      <Segments label="Show" value={show} options={views} onChange={(show) => setQuery({ show })} />
      <TypedInput label="Search sites" placeholder="Search sites" value={q} onChange={(q) => setQuery({ q }, true)} />
      <DialogButton label="Add a site">
        {(close) => <JoinDialog template={template} onChange={onChange} onClose={close} />}
      </DialogButton>
    </>
  );
  return (
    <Panel title="Sites" tools={tools}>
      {template.sites.length === 0 ? (
        <Empty title="No site follows it yet">
          Add one, or <Link href="/admin/import">import many from a spreadsheet</Link>.
        </Empty>
      ) : (
        found.length === 0 && <Empty title={q ? "No site matches" : "No site differs from the template"} />
      )}
      <FollowerList sites={found} onEdit={setEditing} />
      {editing && (
        <JoinDialog template={template} member={editing} onChange={onChange} onClose={() => setEditing(undefined)} />
      )}
    </Panel>
  );
}

/** Without `onEdit` it is a preview, and shows what would change. */
export function FollowerList({ sites, onEdit }: { sites: Follower[]; onEdit?: (site: Follower) => void }) {
  return (
    <>
      <ul class="admin-rows">
        {sites.slice(0, mostRows).map((each, i) => (
          <li key={each.site}>
            <span class="text">
              <SiteLink id={each.site} />{" "}
              <span class="note">
                {Object.entries(each.values)
                  .map(([name, value]) => `${name} ${value}`)
                  .join(", ")}
              </span>
            </span>
            {onEdit && (
              <>
                <Status shape={looks[each.state][1]} tone={looks[each.state][2]}>
                  {looks[each.state][0]}
                  {each.trial && ", as a trial"}
                </Status>
                <RowButton verb="Change" name={each.site} onClick={() => onEdit(each)} />
              </>
            )}
            {each.problem && <p class="follower-line">{each.problem}</p>}
            {each.own.map(({ where, own, other }) => (
              <p key={where} class="follower-line">
                Keeps its own {where}: {own ? <code>{own}</code> : "none"}{" "}
                <span class="note">(the template has {other || "none"})</span>
              </p>
            ))}
            {each.diff.length > 0 && (
              <details class="follower-line" open={i === 0}>
                <summary>What changes</summary>
                <Diff lines={each.diff} />
              </details>
            )}
          </li>
        ))}
      </ul>
      <LeftOff total={sites.length} />
    </>
  );
}

function JoinDialog(props: { template: TemplateView; member?: Follower; onChange: () => void; onClose: () => void }) {
  const { template, member } = props;
  const names = [...new Set([...template.variables, "phonebook"])];
  const save = async (field: (name: string) => string) => {
    const how = field("how");
    const body =
      how === "leave"
        ? { template: 0 }
        : {
            template: template.id,
            replace: how === "replace",
            values: filled(names, (name) => field(`value.${name}`)),
          };
    await send("PUT", path`/sites/${member?.site ?? field("site").trim()}/template`, body);
    props.onChange();
  };
  const ways = [
    ["", "Keep that, as its own"],
    ["replace", "Drop that, and run the template"],
    ...(member ? [["leave", "Stop following the template"] as const] : []),
  ] as const;
  return (
    <FormDialog
      title={member ? `Values of ${member.site}` : "Add a site"}
      action="Save"
      onSubmit={save}
      onClose={props.onClose}
    >
      {!member && <SiteInput label="Site" required />}
      {names.map((name) => (
        <Field key={name} label={name === "phonebook" ? "Phonebook, separated by commas" : name}>
          <input
            name={`value.${name}`}
            defaultValue={member?.values[name] ?? ""}
            placeholder={template.spec.defaults[name]}
          />
        </Field>
      ))}
      <FormSelect label="Where the site differs from the template" name="how" options={[...ways]} />
    </FormDialog>
  );
}
