import { useState } from "preact/hooks";
import { path, send } from "../../api/client";
import { count, dash, number } from "../../model/format";
import { Field } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import { Loaded, Panel } from "../../ui/panel";
import { setQuery, useQuery } from "../../ui/router";
import { useMay } from "../../ui/session";
import { NoAssets } from "./overview";
import { AssetLink, Head, pageOf, Pager, Wide } from "./parts";
import { assetPath, useScoped, type Scope } from "./scope";
import type { AssetInfo } from "./types";

const perPage = 50;

export function AssetsView({ scope }: { scope: Scope }) {
  const resource = useScoped<{ assets: (AssetInfo & { counter: string })[] }>(scope, "/assets", scope.group);
  const page = pageOf(useQuery());
  const operator = useMay("operator");
  const [editing, setEditing] = useState<AssetInfo>();
  return (
    <Panel
      title="Assets"
      note="A capacity gives the capacity factor. Customers give SAIFI, SAIDI and the other supply indices."
    >
      <Loaded resource={resource}>
        {({ assets }) =>
          assets.length === 0 ? (
            <NoAssets scope={scope} />
          ) : (
            <>
              <Wide label="Table of assets">
                <Head
                  names={["Asset", "Capacity", "Customers", "", "Kind", "Energy counter"]}
                  numbers={["Capacity", "Customers"]}
                />
                <tbody>
                  {assets.slice((page - 1) * perPage, page * perPage).map((asset) => (
                    <tr key={assetPath(asset)}>
                      <td class="indices-name">
                        <AssetLink asset={asset} scope={scope} />
                      </td>
                      <td class="number">{asset.capacity ? `${number(asset.capacity)} kW` : dash}</td>
                      <td class="number">{asset.customers ? count(asset.customers) : dash}</td>
                      <td>
                        {operator && (
                          <button
                            type="button"
                            class="link"
                            aria-label={`Edit ${assetPath(asset)}`}
                            onClick={() => setEditing(asset)}
                          >
                            Edit
                          </button>
                        )}
                      </td>
                      <td>{asset.kind}</td>
                      <td class="muted">{asset.counter}</td>
                    </tr>
                  ))}
                </tbody>
              </Wide>
              <Pager page={page} more={assets.length > page * perPage} onChange={(page) => setQuery({ page })} />
            </>
          )
        }
      </Loaded>
      {editing && <EditAsset asset={editing} onDone={resource.reload} onClose={() => setEditing(undefined)} />}
    </Panel>
  );
}

function EditAsset({ asset, onDone, onClose }: { asset: AssetInfo; onDone: () => void; onClose: () => void }) {
  const save = async (field: (name: string) => string) => {
    const properties = { capacity: Number(field("capacity")), customers: Number(field("customers")) };
    const kind = field("kind") === asset.kind ? {} : { kind: field("kind") };
    await send("PATCH", path`/sites/${asset.site}/assets/${asset.asset}`, { ...properties, ...kind });
    onDone();
  };
  return (
    <FormDialog title={`${asset.site_name} · ${asset.asset}`} action="Save" onSubmit={save} onClose={onClose}>
      <Field label="Capacity in kW">
        <input name="capacity" type="number" min={0} step="any" defaultValue={asset.capacity || ""} />
      </Field>
      <Field label="Customers served">
        <input name="customers" type="number" min={0} defaultValue={asset.customers || ""} />
      </Field>
      <Field label="Kind, unless the site file gives it">
        <input name="kind" maxLength={64} placeholder="feeder" defaultValue={asset.kind} />
      </Field>
      <p class="note">
        These hold for past periods too. Customers are without supply whenever the asset is not in service. Count each
        customer once: on the feeder, and not also on the transformer above it.
      </p>
    </FormDialog>
  );
}
