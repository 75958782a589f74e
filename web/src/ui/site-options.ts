import { useMemo } from "preact/hooks";
import { useLiveValue } from "../live/hooks";
import type { Option } from "./controls";

/** Every site for a menu, in order of name, after an empty choice called `none`. */
export function useSiteOptions(none: string): Option[] {
  const { sites } = useLiveValue((live) => live.catalogue());
  return useMemo(
    () => [["", none], ...sites.map(({ id, name }): Option => [id, name === id ? id : `${name} (${id})`])],
    [sites, none],
  );
}
