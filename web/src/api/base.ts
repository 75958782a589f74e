// Unit tests have no document.
const script = typeof document === "undefined" ? null : document.currentScript;

/** The path under which a proxy shows the dashboard, such as "/forewarn"; empty if it is at the root. */
export const base = script && "src" in script ? new URL(script.src).pathname.replace(/\/[^/]*$/, "") : "";
