import assert from "node:assert/strict";
import { test } from "node:test";
import type { AssetState, Site } from "../../src/api/types";
import { blankSite } from "../../src/live/state";
import { parseLimit, parseView, selectSites, severity, statuses } from "../../src/model/fleet";
import { describeReading, keyPoints } from "../../src/model/reading";
import { iso, minute } from "../../src/model/time";

const now = Date.parse("2026-03-01T06:00:00Z");
const point = { name: "drive.frequency", unit: "Hz", every: 1 };

function pump(id: string, state: AssetState, v: number | null, more: Partial<Site> = {}): Site {
  const assets = [{ name: "pump", state, since: null }];
  return {
    ...blankSite(id),
    connected: true,
    points: [point],
    values: { [point.name]: { v, t: iso(now) } },
    assets,
    ...more,
  };
}

const sites = [
  pump("a", "in_service", 45, { tags: ["East"] }),
  pump("b", "reserve", 0),
  pump("c", "forced_outage", null, {
    alarms: [{ source: "gateway", name: "dry", priority: "high", text: "Dry run", since: iso(now) }],
  }),
  pump("d", "in_service", 0, { connected: false, values: { [point.name]: { v: 50, t: iso(now - 12 * minute) } } }),
  pump("e", "in_service", 31),
];

const ids = (query: string) =>
  selectSites(sites, parseView(new URLSearchParams(query)), now)
    .map((s) => s.id)
    .join("");

test("a site that is not connected is neither on nor off", () => {
  const found = ["connected", "not_connected", "on", "off", "alarm"].map((status) => ids(`sort=name&status=${status}`));
  assert.deepEqual(found, ["abce", "d", "ae", "bc", "c"]);
});

test("search takes words in any case from tags and alarms", () => {
  assert.deepEqual(["q=east", "q=RUN+dry", "q=dry+east", "tag=East"].map(ids), ["a", "c", "", "a"]);
});

test("bad and old readings pass no condition and sort last", () => {
  assert.equal(ids("point=drive.frequency&value=30"), "ae");
  assert.equal(ids("point=drive.frequency&is=below&value=30"), "b");
  assert.equal(ids("point=constructor&value=0"), "");
  assert.equal(ids("sort=reading:drive.frequency"), "aebcd");
  assert.equal(ids("sort=reading:drive.frequency&reverse=1"), "beacd");
});

test("the worst site is first by default", () => {
  assert.equal(ids(""), "cdabe");
  assert.equal(ids("sort=name&reverse=1"), "edcba");
});

test("a limit may have a decimal comma, unless that is ambiguous", () => {
  assert.deepEqual([" 30.5", "30,5", "0,125", "-2", "1,000", "", "x"].map(parseLimit), [
    30.5,
    30.5,
    0.125,
    -2,
    NaN,
    NaN,
    NaN,
  ]);
});

test("a reading says when it is old or bad, and allows for batching", () => {
  const problem = (v: number | null, age: number, every = 1) =>
    describeReading({ ...point, every }, { v, t: iso(now - age), quality: v === null ? "no_reply" : undefined }, now)
      .problem;
  assert.equal(problem(42, 1.5 * minute), undefined);
  assert.equal(problem(42, 12 * minute), "no data for 12 min");
  assert.equal(problem(42, 12 * minute, 900), undefined);
  assert.equal(problem(null, 0), "no reply");
  assert.equal(describeReading(point, undefined, now).problem, "no data yet");
});

test("key points are the wanted one, then one of each unit", () => {
  const points = [
    { name: "run", bool: true },
    point,
    { name: "set", unit: "Hz" },
    { name: "dc", unit: "V" },
    { name: "code" },
  ];
  const names = (...wanted: string[]) => keyPoints(points, 3, wanted).map((p) => p.name);
  assert.deepEqual(names(), [point.name, "dc", "set"]);
  assert.deepEqual(names("code", "absent"), ["code", point.name, "dc"]);
});

test("a held alarm ranks below any other, and one that cleared unseen above none", () => {
  const alarm = { source: "gateway", name: "x", text: "X", since: iso(now) } as const;
  const shelved = pump("s", "in_service", 1, { alarms: [{ ...alarm, priority: "high", state: "shelved" }] });
  const real = pump("r", "in_service", 1, { alarms: [{ ...alarm, priority: "low", state: "acknowledged" }] });
  const unseen = pump("u", "in_service", 1, { cleared_unacknowledged: { count: 1, priority: "high", text: "X" } });
  assert.ok(severity(real) > severity(unseen) && severity(unseen) > severity(shelved));
  assert.deepEqual([shelved, real, unseen].filter(statuses[5].test), [real]);
});
