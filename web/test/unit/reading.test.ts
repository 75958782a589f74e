import assert from "node:assert/strict";
import { test } from "node:test";
import type { Point, Site } from "../../src/api/types";
import { assetPoints, valueText } from "../../src/model/reading";
import { conditionOf, inWords } from "../../src/pages/rules/condition";

test("a value is shown by its state's name, if it has one", () => {
  const fault: Point = { name: "drive.fault", states: { "0": "None", "2": "Dry run", "-1": "Absent" } };
  assert.deepEqual(
    [0, -0, 2, -1, 7].map((v) => valueText(fault, v)),
    ["None", "None", "Dry run", "Absent", "7"],
  );
});

test("an asset's line has its own points, and not those of one with a longer name", () => {
  const points: Point[] = [
    { name: "io.feeder10_current", unit: "A" },
    { name: "io.feeder1_reclose", bool: true },
    { name: "io.feeder1_current", unit: "A" },
    { name: "io.cb7", bool: true, asset: "feeder1", states: { "0": "Open", "1": "Closed" } },
  ];
  const site = { points, assets: [{ name: "feeder1" }, { name: "feeder10" }] } as Site;
  assert.deepEqual(
    assetPoints(site, "feeder1", 3).map(({ name }) => name),
    ["io.feeder1_current", "io.cb7", "io.feeder1_reclose"],
  );
});

test("a rule is read out in labels and the names of states", () => {
  const points: Point[] = [
    { name: "fault", label: "Drive fault", states: { "0": "None", "2": "Dry run" } },
    { name: "cb", label: "Breaker", bool: true, states: { "0": "Open", "1": "Closed" } },
    { name: "flow", label: "Flow", unit: "m3/h" },
  ];
  const said = (op: string, point: string, limit = 0) => inWords(conditionOf("x", { op, point, limit }), points);
  assert.equal(said("==", "fault", 2), "Drive fault is Dry run");
  assert.equal(said("!=", "fault", 0), "Drive fault is not None");
  assert.equal(said("==", "fault", 7), "Drive fault equals 7");
  assert.equal(said(">", "fault", 2), "Drive fault is above 2");
  assert.equal(said("on", "fault"), "Drive fault is not None");
  assert.equal(said("off", "cb"), "Breaker is Open");
  assert.equal(said("<", "flow", 4), "Flow is below 4 m³/h");
  assert.equal(said("on", "unknown"), "unknown is on");
});
