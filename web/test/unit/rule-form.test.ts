import assert from "node:assert/strict";
import { test } from "node:test";
import { built, newGroup, newTest } from "../../src/pages/rules/condition";
import { fieldsFrom, formOf, suggestedTexts } from "../../src/pages/rules/kinds";

const points = [
  { name: "calc.t1_hot_spot", label: "T1 hot spot" },
  { name: "drive.fault", label: "Drive fault", states: { 2: "Dry run" } },
  { name: "io.level" },
];

function alarmOn(...names: string[]) {
  const form = formOf("alarm", undefined, []);
  const tests = names.map((point) => ({ ...newTest(), point, limit: "1" }));
  form.conditions.when = built(newGroup("and", tests));
  return form;
}

test("an alarm's empty text takes its point's label, and a typed one stays", () => {
  const form = alarmOn("calc.t1_hot_spot");
  form.values = { raised: "Shed load", restored: " " };
  assert.deepEqual(fieldsFrom("alarm", form, suggestedTexts(form, points)), [
    { key: "when", value: "calc.t1_hot_spot > 1" },
    { key: "raised", value: "Shed load" },
    { key: "restored", value: "T1 hot spot is back to normal" },
  ]);
});

test("no text is suggested for named states, a point without a label, or several tests", () => {
  for (const form of [alarmOn("drive.fault"), alarmOn("io.level"), alarmOn("calc.t1_hot_spot", "io.level")]) {
    assert.deepEqual(suggestedTexts(form, points), {});
  }
});
