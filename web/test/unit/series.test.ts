import assert from "node:assert/strict";
import { test } from "node:test";
import { isolated, stack, toTrace } from "../../src/model/series";
import { iso } from "../../src/model/time";

/** The seconds at which the line is broken, for readings at the given seconds of a point normally read every 10. */
function breaks(seconds: number[]): number[] {
  const [times, values] = toTrace({ points: seconds.map((s) => [iso(s * 1000), 1]) }, 10_000);
  return times.filter((_, i) => values[i] === null).map((t) => t / 1000);
}

test("a silence breaks the line, and jitter does not", () => {
  assert.deepEqual(breaks([0, 10, 21, 40, 50, 650, 660, 670]), [350]);
  assert.deepEqual(breaks([0, 600]), [300]);
  assert.deepEqual(breaks([]), []);
});

test("a lone reading does not hide the gaps around it", () => {
  assert.deepEqual(breaks([0, 10, 20, 30, 630, 1230, 1240, 1250, 1260]), [330, 930]);
});

test("a slower rhythm in the past is no gap", () => {
  assert.deepEqual(breaks([0, 900, 1800, 2700, 3600, 4500, 5400, 6300, 6310, 6320, 6330]), []);
});

test("bad readings stay null and the band stays beside its mean", () => {
  const points: [string, number | null][] = [
    [iso(0), 2],
    [iso(1000), null],
    [iso(61_000), 5],
  ];
  assert.deepEqual(toTrace({ points, min: [1, null, 4], max: [3, null, 6] }, 1000), [
    [0, 1000, 31_000, 61_000],
    [2, null, null, 5],
    [1, null, null, 4],
    [3, null, null, 6],
  ]);
});

test("lone values are found, zero included", () => {
  assert.deepEqual(isolated([0, null, 1, 2, null, 3]), [0, 5]);
});

test("stacking adds each column to those below", () => {
  assert.deepEqual(
    stack([
      [1, 0],
      [2, 2],
      [0, 1],
    ]),
    [
      [1, 0],
      [3, 2],
      [3, 3],
    ],
  );
});
