import type { Element, Standing } from "../../model/diagram";

/** How far each symbol reaches above and below its middle. */
export const reach: Record<Element["kind"], number> = {
  source: 11,
  busbar: 0,
  breaker: 9,
  isolator: 11,
  transformer: 17,
  feeder: 7,
};

const question = <path class="mark" d="M-3-2.5a3 3 0 1 1 4.3 2.7C.4.7 0 1.2 0 2.2M0 5.5v.1" />;

/** An element's symbol around the origin. Its shape alone tells its state. */
export function ElementSymbol({ kind, is }: { kind: Element["kind"]; is: Standing["is"] }) {
  switch (kind) {
    case "source":
      return (
        <>
          <circle r={11} />
          {is === "unknown" ? question : <path class="mark" d={is === "live" ? "M-6 0q3-7 6 0t6 0" : "M-6 0H6"} />}
        </>
      );
    case "breaker":
      return (
        <>
          <rect class={is === "closed" ? "solid" : undefined} x={-9} y={-9} width={18} height={18} />
          {is === "unknown" && question}
        </>
      );
    case "isolator":
      return (
        <>
          <path class="mark" d={`M-6-11H6M0 11${{ closed: "V-11", open: "L-12-6" }[is as string] ?? "h.1"}`} />
          <circle class="solid" cy={11} r={1.5} />
          {is === "unknown" && question}
        </>
      );
    case "transformer":
      return (
        <>
          <circle class="mark winding" cy={-6.5} r={10.5} />
          <circle class="mark winding" cy={6.5} r={10.5} />
        </>
      );
    default:
      return <path class={is === "live" ? "solid" : undefined} d="M-7-7H7L0 7z" />;
  }
}
