import { path, send } from "../../api/client";
import { useLiveValue } from "../../live/hooks";
import { Field } from "../../ui/controls";
import { Form } from "../../ui/form";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { Link, setQuery, useQuery } from "../../ui/router";
import { SiteInput } from "./sites";
import { StageLabel, TemplatePage } from "./template";
import { useTemplates, type Template } from "./types";
import "./templates.css";

const starter = `buses:
  - serial: /dev/ttyUSB0
    devices:
      - name: drive
        points:
          - {name: current, holding: 0, scale: 0.1, unit: A}
alarms:
  - {name: overload, when: "drive.current > {{limit}}"}
`;

export function Templates() {
  const id = useQuery().get("id");
  return id ? <TemplatePage key={id} id={id} /> : <TemplateList />;
}

function TemplateList() {
  const templates = useTemplates();
  const anySite = useLiveValue((live) => live.sites.size > 0);
  const add = async (field: (name: string) => string) => {
    const site = anySite ? field("site").trim() : "";
    const from = site ? { from_site: site } : { spec: { text: starter, defaults: { limit: "10" } } };
    const { id } = await send<Template>("POST", "/templates", { name: field("name").trim(), ...from });
    setQuery({ id: String(id) });
  };
  return (
    <div class="admin-pair">
      <Panel title="Add a template">
        <Form action="Add template" onSubmit={add} stacked>
          <Field label="Name">
            <input name="name" maxLength={100} required />
          </Field>
          {anySite && <SiteInput label="Start from the set-up of this site (optional)" />}
        </Form>
      </Panel>
      <Panel title="Templates" note="one set-up for many sites">
        <Loaded resource={templates}>
          {(list) =>
            list.length === 0 ? (
              <Empty title="No templates">Add one, and then import its sites from a spreadsheet.</Empty>
            ) : (
              <ul class="admin-rows">
                {list.map((template) => (
                  <li key={template.id}>
                    <Link href={path`/admin/templates?id=${template.id}`}>{template.name}</Link>
                    <StageLabel template={template} />
                  </li>
                ))}
              </ul>
            )
          }
        </Loaded>
      </Panel>
    </div>
  );
}
