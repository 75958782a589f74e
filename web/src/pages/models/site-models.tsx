import { Panel } from "../../ui/panel";
import type { SiteProps } from "../../ui/site";
import { ModelCards, useModelList } from "./shared";

/** Nothing, for a site that no model reads. */
export function SiteModels({ site }: SiteProps) {
  const models = useModelList(site.id).data?.models ?? [];
  if (models.length === 0) return null;
  return (
    <Panel title="Models">
      <ModelCards models={models} />
    </Panel>
  );
}
