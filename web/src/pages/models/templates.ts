import type { Spec } from "./types";

/** Starting points. Their rates are examples, to be replaced. */
export const templates = {
  "Two transformers": `# One transformer can carry the load. Put in your own rates.
components:
  t1: {life: {rate: 0.5/yr}, repair: {mean: 48h}}
  t2: {life: {rate: 0.5/yr}, repair: {mean: 48h}}
system:
  parallel: [t1, t2]
`,
  "3 of 4 generators": `# Any three generators meet the demand. Put in your own rates.
components:
  gen: {life: {rate: 6/yr}, repair: {mean: 20h}}
system:
  k_of_n:
    need: 3
    of: [{copies: 4, of: gen}]
`,
  "Standby pump": `# One pump runs and one waits. Put in your own rates.
components:
  pumps:
    standby:
      units: 2
      need: 1
      life: {rate: 4/yr}
      switch: 0.98  # the chance that the spare starts
system: pumps
`,
};

export const newSpec: Spec = {
  name: "",
  text: templates["Two transformers"],
  limit: 0.0005,
  horizon: 24,
  priority: "high",
  bindings: [],
  weather: { factor: 1, above: 0, lasts: 4 },
};
