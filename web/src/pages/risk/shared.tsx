import type { ComponentChildren } from "preact";
import { path } from "../../api/client";
import { useLiveValue } from "../../live/hooks";
import { plainOptions, Select } from "../../ui/controls";
import { Link, setQuery, useLocation, useQuery, useTitle } from "../../ui/router";

const tabs = [
  ["/risk", "This week"],
  ["/risk/yield", "Yield"],
  ["/risk/record", "Track record"],
  ["/risk/trial", "Would it have warned me?"],
] as const;

export function RiskHeader({ children }: { children?: ComponentChildren }) {
  const { pathname } = useLocation();
  const shown = tabs.find(([href]) => pathname.replace(/\/$/, "").endsWith(href)) ?? tabs[0];
  useTitle(shown === tabs[0] ? "Risk" : `${shown[1]} · Risk`);
  return (
    <header class="page-header">
      <h1>Risk</h1>
      <nav class="tabs" aria-label="Parts of the risk">
        {tabs.map(([href, label]) => (
          <Link key={href} href={href} current={href === shown[0]}>
            {label}
          </Link>
        ))}
      </nav>
      {children}
    </header>
  );
}

export function AssetName({ site, asset, href }: { site: string; asset: string; href?: string }) {
  const name = useLiveValue((live) => live.sites.get(site)?.name);
  return (
    <Link href={href ?? path`/sites/${site}`} class="text">
      {name ?? site} / {asset}
    </Link>
  );
}

/** A warning's text as a sentence, for where its asset is named already. */
export const withoutAsset = (text: string, asset: string) =>
  (text.startsWith(`${asset}: `) ? text.slice(asset.length + 2) : text).replace(/\.?$/, ".");

/** Chooses the value of the query's key that the label names. */
export function QueryFilter({ label, values }: { label: string; values: string[] }) {
  const key = label.toLowerCase();
  return (
    <Select
      label={label}
      value={useQuery().get(key) ?? ""}
      options={[["", `Any ${key}`], ...plainOptions(values)]}
      onChange={(chosen) => setQuery({ [key]: chosen, rank: "" })}
    />
  );
}

export function TagFilter() {
  const { tags } = useLiveValue((live) => live.catalogue());
  return <QueryFilter label="Tag" values={tags} />;
}
