import assert from "node:assert/strict";
import { test } from "node:test";
import type { Site, Value } from "../../src/api/types";
import { blankSite } from "../../src/live/state";
import { alarmsOf, presentOf, silence, type Element, type Picture } from "../../src/model/diagram";

const now = Date.parse("2026-03-01T12:00:00Z");
const signal = (point: string, value = 1) => ({ point, value });
const between: Partial<Value> = { v: null, quality: "no_value" };

/** Two sources feed one busbar, the first through the switch that is given. */
function station(first: Partial<Element>): Picture {
  const element = (kind: Element["kind"], left: number, right: number, more: Partial<Element> = {}): Element => ({
    kind,
    name: kind,
    line: 1,
    left,
    right,
    ...more,
  });
  const elements = [
    element("breaker", 0, 1, first),
    element("busbar", 1, 1),
    element("source", 0, 0),
    element("breaker", 2, 1, { closed: signal("q2") }),
    element("source", 2, 2, { live: signal("kv", 25) }),
  ];
  return { elements, uprights: [], rails: [0, 1, 2].map(() => ({ row: 0, lane: 0, from: 0, to: 0 })) };
}

/** How the first switch, the busbar and the two sources stand. */
function shown(first: Partial<Element>, readings: Record<string, number | Partial<Value>>, silent?: string) {
  const site = blankSite("sub");
  for (const [name, value] of Object.entries({ q2: 0, kv: 33, ...readings })) {
    const given: Partial<Value> = typeof value === "number" ? { v: value } : value;
    site.values[name] = { v: 1, t: new Date(now).toISOString(), ...given };
  }
  const [breaker, busbar, assumed, , measured] = presentOf(station(first), site, now, silent).standings.map(
    ({ is, why }) => (why ? `${is} (${why})` : is),
  );
  return { breaker, busbar, assumed, measured };
}

test("a position is open or closed only if its points say so now", () => {
  const [lone, inverse] = [{ closed: signal("a") }, { open: signal("a") }];
  const [pair, coded] = [
    { closed: signal("a"), open: signal("b") },
    { closed: signal("a", 2), open: signal("a", 1) },
  ];
  const moving = "unknown (mid-travel or invalid)";
  const cases: [Partial<Element>, Parameters<typeof shown>[1], string][] = [
    [lone, { a: 1 }, "closed"],
    [lone, { a: 0 }, "open"],
    [inverse, { a: 1 }, "open"],
    [inverse, { a: 0 }, "closed"],
    [lone, { a: between }, moving],
    [lone, { a: 2 }, moving],
    [lone, { a: { v: null, quality: "no_reply" } }, "unknown (no reply)"],
    [lone, { a: { t: "2026-03-01T11:30:00Z" } }, "unknown (no data for 30 min)"],
    [lone, {}, "unknown (no data yet)"],
    [pair, { a: 1, b: 0 }, "closed"],
    [pair, { a: 0, b: 1 }, "open"],
    [pair, { a: 0, b: 0 }, moving],
    [pair, { a: 1, b: 1 }, moving],
    [pair, { a: 1 }, "unknown (no data yet)"],
    [coded, { a: 2 }, "closed"],
    [coded, { a: 1 }, "open"],
    [coded, { a: 0 }, moving],
    [coded, { a: 3 }, moving],
    [{ hand: "open" }, {}, "open (by hand, as stated)"],
    [{}, {}, "unknown (not monitored)"],
  ];
  for (const [first, readings, want] of cases) {
    const { breaker, busbar } = shown(first, readings);
    const supply = want.startsWith("closed") ? "live" : want.startsWith("open") ? "dead" : "unknown";
    assert.deepEqual([breaker, busbar], [want, supply], JSON.stringify([first, readings]));
  }
});

test("one certain path makes a section live, and one uncertain path keeps it from being dead", () => {
  const busbar = (readings: Parameters<typeof shown>[1]) => shown({ closed: signal("a") }, readings).busbar;
  assert.equal(busbar({ a: between, q2: 1 }), "live");
  assert.equal(busbar({ a: 0, q2: 1, kv: 25 }), "dead");
  assert.equal(busbar({ a: 0, q2: 1, kv: between }), "unknown");
  assert.equal(busbar({ a: 0, q2: between, kv: 0 }), "dead");
});

test("a source that gives nothing is not called dead while the station feeds it", () => {
  const measured = (q2: number) => shown({ hand: "closed" }, { q2, kv: 0 }).measured;
  assert.deepEqual([measured(0), measured(1)], ["dead", "live (gives no supply)"]);
});

test("nothing is live or dead on the word of a site that is not heard", () => {
  const site = { ...blankSite("sub"), connected: true };
  assert.deepEqual(
    [silence(site, true), silence(site, false), silence({ ...site, backlog: 5 }, true), silence(blankSite("a"), true)],
    [undefined, "this page is not live", "site catching up", "site not connected"],
  );
  assert.deepEqual(shown({ closed: signal("a") }, { a: 0 }, "why"), {
    breaker: "unknown (why)",
    busbar: "unknown",
    assumed: "unknown (why)",
    measured: "unknown (why)",
  });
});

test("an element has the alarms that it lists, and those named after its asset", () => {
  const names = ["t1_trip", "t10_trip", "oil.high", "oil_level", "door"];
  const site = { ...blankSite("sub"), alarms: names.map((name) => ({ name })) } as Site;
  const element = { ...station({}).elements[0], asset: "T1", alarms: ["Oil"] } as Element;
  assert.deepEqual(
    alarmsOf(element, site).map(({ name }) => name),
    ["t1_trip", "oil.high"],
  );
});
