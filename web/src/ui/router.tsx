import type { ComponentChildren } from "preact";
import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import { base } from "../api/base";

type Changes = Record<string, string | string[]>;

// The pages write paths from the dashboard's root, wherever a proxy shows that.
const address = (href: string) => (href.startsWith("/") ? base + href : href);
const ownPath = (pathname: string) => pathname.slice(base.length) || "/";

/** Goes to another view. With `replace`, the Back button skips the present one. */
export function navigate(href: string, replace = false): void {
  const from = location.pathname;
  history[replace ? "replaceState" : "pushState"](null, "", address(href));
  window.dispatchEvent(new PopStateEvent("popstate"));
  if (location.pathname !== from) window.scrollTo(0, 0);
}

/** Changes keys of the present URL's query; an empty string removes one. */
export function setQuery(changes: Changes, replace = false): void {
  const query = new URLSearchParams(location.search);
  for (const [key, value] of Object.entries(changes)) {
    query.delete(key);
    if (value !== "") for (const item of [value].flat()) query.append(key, item);
  }
  const search = query.toString().replaceAll("%3A", ":").replaceAll("%2C", ",");
  navigate(ownPath(location.pathname) + (search && `?${search}`), replace);
}

export function useLocation(): URL {
  const [href, setHref] = useState(location.href);
  useLayoutEffect(() => {
    const update = () => setHref(location.href);
    window.addEventListener("popstate", update);
    return () => window.removeEventListener("popstate", update);
  }, []);
  const url = new URL(href);
  url.pathname = ownPath(url.pathname);
  return url;
}

export function useQuery(): URLSearchParams {
  return useLocation().searchParams;
}

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Forewarn`;
  }, [title]);
}

interface LinkProps {
  href: string;
  class?: string;
  current?: boolean;
  children: ComponentChildren;
}

export function Link({ href, current, ...rest }: LinkProps) {
  const follow = (event: MouseEvent) => {
    if (event.button !== 0 || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(href);
  };
  return <a href={address(href)} aria-current={current ? "page" : undefined} onClick={follow} {...rest} />;
}
