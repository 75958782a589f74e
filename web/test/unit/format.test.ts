import assert from "node:assert/strict";
import { test } from "node:test";
import { path } from "../../src/api/client";
import type { Risk } from "../../src/api/types";
import { chance, duration, number, percent } from "../../src/model/format";
import { explainFailures, explainRepairs } from "../../src/model/risk";
import { siteFileLines } from "../../src/model/site-file";

test("a reading keeps its digits and loses float noise", () => {
  const values = [42.99, 77.51460266113281, 0.001234, 4001, 123456.78, -0, 1e-9];
  assert.deepEqual(values.map(number), ["42.99", "77.51", "0.001234", "4001", "123,456.8", "0", "1.000e-9"]);
});

test("a percentage never rounds to never or always, and null is a dash", () => {
  const values = [91.6667, 100, 99.996, 0, 0.004, null];
  assert.deepEqual(
    values.map((v) => percent(v)),
    ["91.67%", "100.00%", ">99.99%", "0.00%", "<0.01%", "–"],
  );
  assert.deepEqual([0.039, 0.456, 0.0002, 0.996, 0.9999, 1].map(chance), [
    "3.9%",
    "46%",
    "<0.1%",
    "99.6%",
    ">99.9%",
    ">99.9%",
  ]);
});

test("durations round down", () => {
  const seconds = [-3, 59.9, 750, 3600, 4560, 100_000, 400_000];
  assert.deepEqual(
    seconds.map((s) => duration(s * 1000)),
    ["0 s", "59 s", "12 min", "1 h", "1 h 16 min", "27 h", "4 days"],
  );
});

test("risk is explained from its counts and rates", () => {
  const risk = {
    state: "in_service",
    failures: 3,
    available_hours: 2100,
    repairs: 3,
    outage_hours: 41,
    failure_rate: { value: 0.00167, low: 0.00052, high: 0.00335 },
    repair_rate: { value: 0.085, low: 0.026, high: 0.172 },
    outage: null,
    restored: null,
  } as Risk;
  assert.equal(explainFailures(risk), "3 failures in 88 days fit to run: a rate of about 15 a year (4.6 to 29).");
  assert.equal(
    explainRepairs(risk),
    "3 repairs in 41 h of outage: a repair takes about 12 h on average (5.8 h to 38 h).",
  );
  assert.match(explainFailures({ ...risk, failures: 0 }), /^No failures .* does not rule one out/);
  assert.match(explainRepairs({ ...risk, repair_rate: null }), /not known/);
});

test("names stay one segment of a path", () => {
  assert.equal(path`/users/${"a/b?c#d"}/x`, "/users/a%2Fb%3Fc%23d/x");
});

test("site file lines quote what YAML would misread", () => {
  const lines = siteFileLines({ id: "007", url: "ssl://cloud:8883", password: "-x" }, true);
  assert.equal(lines, 'site: "007"\ncloud:\n  url: "ssl://cloud:8883"\n  password: "-x"\n  ca: ca.pem');
  assert.match(siteFileLines({ id: "se2", url: "tcp://cloud:1883", password: "p" }, false), /^site: se2\n[^]*"p"$/);
});
