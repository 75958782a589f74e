import { get, path } from "../../api/client";
import { useResource } from "../../api/resource";
import type { Risk } from "../../api/types";
import { useLiveValue } from "../../live/hooks";
import { dash, hours, plural, roughly } from "../../model/format";
import { Segments } from "../../ui/controls";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { RiskView } from "../../ui/risk";
import { Link, setQuery, useQuery, useTitle } from "../../ui/router";
import { Crumbs, Notes } from "./shared";
import type { Fit, Fits, HistoryFits } from "./types";

export function FitPage() {
  const query = useQuery();
  const asset = query.get("asset") ?? "";
  const [, id = "", name = ""] = /^([^/]*)\/(.*)$/.exec(asset) ?? [];
  const site = useLiveValue((live) => live.sites.get(id));
  const kind = useLiveValue(() => site?.assets.find((a) => a.name === name)?.kind);
  const pooled = query.get("of") === "kind" && kind;
  const title = `${site?.name ?? id} / ${name}`;
  useTitle(title);
  const risk = useResource(asset, (signal) => get<Risk>(path`/sites/${id}/assets/${name}/risk`, {}, signal));
  const fits = useResource(pooled || asset, (signal) =>
    get<HistoryFits>("/fit", pooled ? { kind } : { asset }, signal),
  );
  return (
    <>
      <Crumbs title={title}>
        <Link href={path`/sites/${id}`}>Go to the site</Link>
      </Crumbs>
      <Panel title="Forecast">
        <Loaded resource={risk}>{(data) => <RiskView risk={data} />}</Loaded>
      </Panel>
      {kind && (
        <Segments
          label="Fit the history of"
          value={pooled ? "kind" : ""}
          options={[
            ["", "This asset"],
            ["kind", `Every ${kind}`],
          ]}
          onChange={(of) => setQuery({ of })}
        />
      )}
      <Loaded resource={fits}>
        {(data) => (
          <div class="model-columns">
            <Comparison title="Time to failure" noun="failure" fits={data.life} of={data} />
            <Comparison title="Time to repair" noun="repair" fits={data.repair} of={data} />
          </div>
        )}
      </Loaded>
    </>
  );
}

const names: Record<string, string> = {
  exponential: "Exponential",
  weibull: "Weibull",
  lognormal: "Lognormal",
  gamma: "Gamma",
};

function Comparison({ title, noun, fits, of }: { title: string; noun: string; fits: Fits; of: HistoryFits }) {
  const seen = `${plural(fits.failures ?? 0, noun)} in ${hours(fits.exposure ?? 0)}`;
  const from = of.assets > 1 ? `, at ${of.assets} of ${plural(of.assets + of.left_out, "asset")}` : "";
  // With few failures the server chooses the exponential, whatever has the lowest AIC.
  const best = fits.fits?.find(({ dist }) => dist === fits.dist);
  const lowest = fits.fits?.[0];
  if (!best || !lowest || !fits.failures) {
    return (
      <Panel title={title}>
        <Empty title={`No ${noun} to fit yet`}>
          {fits.rate_upper
            ? `After ${hours(fits.exposure ?? 0)} without one, the mean is above ${hours(1 / fits.rate_upper)} with 90% confidence.`
            : `Nothing can be fitted: ${fits.problem ?? ""}.`}
        </Empty>
      </Panel>
    );
  }
  return (
    <Panel title={title} note={seen + from}>
      <table class="life-fits">
        <thead>
          <tr>
            <th>Distribution</th>
            <th>Parameters, with 90% intervals</th>
            <th class="number">Mean</th>
            <th class="number">AIC above lowest</th>
          </tr>
        </thead>
        <tbody>
          {fits.fits?.map((fit) => (
            <tr key={fit.dist}>
              <td>{fit === best ? <strong>{names[fit.dist]} (chosen)</strong> : names[fit.dist]}</td>
              <td>
                <Parameters fit={fit} />
              </td>
              <td class="number">{fit.mean ? hours(fit.mean) : dash}</td>
              <td class="number">{(fit.aic - lowest.aic).toFixed(1)}</td>
            </tr>
          ))}
        </tbody>
      </table>
      <Notes
        notes={[
          ...(fits.notes ?? []),
          "Fits within 2 of each other are about as good. A shape above 1 means that the rate rises with age.",
          ...Object.entries(fits.not_fitted ?? {}).map(([dist, why]) => `${names[dist] ?? dist}: ${why}.`),
        ]}
      />
      <p class="note text">
        In a model: <code>{best.model}</code>
      </p>
    </Panel>
  );
}

function Parameters({ fit }: { fit: Fit }) {
  const keys = { exponential: ["mean"], lognormal: ["median", "sigma"] }[fit.dist] ?? ["shape", "scale"];
  return keys.map((key) => {
    const show = (v?: number | null) => (v == null ? "no limit" : /shape|sigma/.test(key) ? roughly(v) : hours(v));
    const interval = fit.intervals[key];
    return (
      <div key={key}>
        {key} {show((fit as unknown as Record<string, number>)[key])}{" "}
        {interval && <span class="note">{`(${show(interval[0])} to ${show(interval[1])})`}</span>}
      </div>
    );
  });
}
