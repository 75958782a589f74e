import assert from "node:assert/strict";
import { test } from "node:test";
import { periodOf } from "../../src/pages/indices/period";

test("a period runs to the end of its last day, or until now", () => {
  const ends = (text: string) => {
    const { from, to } = periodOf(text, "2026-03-10");
    return [from, to];
  };
  assert.deepEqual(ends("7d"), ["2026-03-04", undefined]);
  assert.deepEqual(ends("12m"), ["2025-04-01", undefined]);
  assert.deepEqual(ends("2024-02"), ["2024-02-01", "2024-03-01"]);
  assert.deepEqual(ends("2025"), ["2025-01-01", "2026-01-01"]);
  assert.deepEqual(ends("2026-03"), ["2026-03-01", undefined]);
  assert.deepEqual(ends("2026-03-01..2026-03-01"), ["2026-03-01", "2026-03-02"]);
  assert.deepEqual(ends("2026-03-01T06:00:00Z..2026-03-01T07:00:00Z"), [
    "2026-03-01T06:00:00Z",
    "2026-03-01T07:00:00Z",
  ]);
  for (const text of ["", "soon", "2026-13", "2026-03-05..2026-03-01"]) assert.deepEqual(ends(text), ends("30d"));
});
