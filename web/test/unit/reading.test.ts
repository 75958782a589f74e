import assert from "node:assert/strict";
import { test } from "node:test";
import type { Point, Site } from "../../src/api/types";
import { assetPoints, valueText } from "../../src/model/reading";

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
