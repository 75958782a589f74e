import type { Site } from "../../api/types";

/** A name or a point as a description must write it. */
export const quoted = (name: string) => (/^[\p{L}\p{M}\p{N}_.-]+$/u.test(name) ? name : `"${name}"`);

/** A station to start from, with the site's own transformers and feeders. It guesses at no switch's position. */
export function exampleFor(site: Site): string {
  const named = (kind: string, otherwise: string[]) => {
    const names = site.assets.filter((asset) => asset.kind?.includes(kind)).map(({ name }) => quoted(name));
    return names.length > 0 ? names : otherwise;
  };
  return [
    "# One line for each bay. Say where each switch reports, as in: breaker Incomer (closed POINT)",
    "source Grid > breaker Incomer > busbar HV",
    ...named("transformer", ["T1", "T2"]).map(
      (name, i) => `HV > breaker HV${i + 1} > transformer ${name} > breaker LV${i + 1} > ${i ? "" : "busbar "}LV`,
    ),
    ...named("feeder", ["Town", "Farms"]).map((name, i) => `LV > breaker Q${i + 1} > feeder ${name}`),
    "",
  ].join("\n");
}
