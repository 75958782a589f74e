import assert from "node:assert/strict";
import { test } from "node:test";
import { daySpan, divide, fixedRange, parseRange, rangeOr } from "../../src/model/range";
import { day, hour, instant, iso, knownZone, shortDate, stamp } from "../../src/model/time";

const t = Date.parse("2026-03-01T18:40:00Z");

test("times are shown in the zone asked for", () => {
  assert.equal(stamp(t, "Asia/Kolkata"), "2026-03-02 00:10:00");
  assert.equal(shortDate(t, "America/Lima"), "1 Mar");
  assert.equal(knownZone("Mars/Olympus"), "UTC");
});

test("a day is 23 or 25 hours when the clocks change", () => {
  const hours = (date: string, zone: string) => (daySpan(date, zone).to - daySpan(date, zone).from) / hour;
  assert.equal(hours("2026-03-29", "Europe/London"), 23);
  assert.equal(hours("2026-10-25", "Europe/London"), 25);
  // Havana skips midnight itself.
  assert.equal(iso(daySpan("2026-03-08", "America/Havana").from), "2026-03-08T05:00:00Z");
  assert.equal(iso(daySpan("2026-03-01", "Asia/Kolkata").from), "2026-02-28T18:30:00Z");
});

test("a shown time reads back as itself all year", () => {
  for (const zone of ["America/New_York", "Australia/Lord_Howe", "Asia/Kathmandu"]) {
    for (let at = t; at < t + 366 * day; at += 7 * hour) {
      const shown = stamp(at, zone);
      assert.equal(stamp(instant(shown.replace(" ", "T"), zone), zone), shown);
    }
  }
  assert.ok(Number.isNaN(instant("T00:00", "UTC")));
});

test("ranges are read from a URL, and nonsense falls back", () => {
  assert.deepEqual(parseRange("7d", t), { from: t - 7 * day, to: t });
  assert.deepEqual(parseRange(fixedRange({ from: t, to: t + hour }), 0), { from: t, to: t + hour });
  for (const text of ["", "0h", "-1d", "soon", `${iso(t)}..${iso(t)}`, `${iso(t)}..`]) {
    assert.equal(rangeOr(text, "24h"), "24h", text);
  }
});

test("steps are round and stay put as the range moves", () => {
  const [first, later] = [0, 20_000].map((ms) => divide({ from: t - day + ms, to: t + ms }, 900));
  assert.equal(first?.step, 120);
  assert.equal(first.from, later?.from);
  assert.equal(iso(divide({ from: t, to: t + 90 * day }, 100, 5.5 * hour).from), "2026-03-01T18:30:00Z");
});
