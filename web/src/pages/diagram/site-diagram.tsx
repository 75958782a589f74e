import { get, path } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import type { Site } from "../../api/types";
import { useLiveValue } from "../../live/hooks";
import { plural } from "../../model/format";
import { Failure, Panel } from "../../ui/panel";
import { Link } from "../../ui/router";
import { useMay } from "../../ui/session";
import type { SiteProps } from "../../ui/site";
import { LiveDiagram, Remarks } from "./live";

/** Changes when the site gains or loses something that a description can name. */
export const useInventory = (site: Site) =>
  useLiveValue(() => [...site.assets, ...site.points].map(({ name }) => name).join());

/** Nothing, for a site that has no diagram. */
export function SiteDiagram({ site }: SiteProps) {
  const route = path`/sites/${site.id}/diagram`;
  const load = (signal: AbortSignal) => get<Answer<"GET /sites/{site}/diagram">>(route, {}, signal);
  const { data, error, reload } = useResource(route, load, { when: useInventory(site), everyMs: 60_000 });
  const operator = useMay("operator");
  if (!data?.text) return <Failure reason={error && `No diagram could be loaded. ${error}`} retry={reload} />;
  return (
    <Panel title="Single-line diagram" tools={operator && !site.retired && <Link href={route}>Edit the diagram</Link>}>
      <Failure reason={error} retry={reload} />
      {data.picture && <LiveDiagram picture={data.picture} site={site} />}
      <Remarks remarks={data.problems} grave />
      {data.warnings.length > 0 && (
        <details>
          <summary>{plural(data.warnings.length, "warning")} about the description</summary>
          <Remarks remarks={data.warnings} />
        </details>
      )}
    </Panel>
  );
}
