// A buyer tries the detector on a recording, imports it twice, and takes it out again.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { launchChromium } from "../chromium.mjs";
import { Cloud, missingPeers } from "./cloud";

const password = "correct horse battery";
const hours = 24 * 70;

/** A bearing that follows its load, and runs 12 °C too hot from day 55 to its failure on day 62. */
function recording(): string {
  const rows = ["Zeit;Load [kW];<b>Bearing</b> [°C]"];
  for (let h = 0; h < hours; h++) {
    const load = 500 + 300 * Math.sin(h / 7) + 100 * Math.sin(h / 31);
    const bearing = 30 + load / 20 + 0.5 * Math.sin(h * h) + (h >= 55 * 24 && h < 62 * 24 ? 12 : 0);
    const time = new Date(Date.UTC(2024, 0, 1, h)).toISOString().slice(0, 16).replace("T", " ");
    rows.push([time, load.toFixed(1), bearing.toFixed(1)].join(";").replaceAll(".", ","));
  }
  return rows.join("\r\n");
}

const file = (name: string, text: string) => ({ name, mimeType: "text/csv", buffer: Buffer.from(text) });

test("a recording from its upload to its export", { skip: missingPeers() }, async (t) => {
  const cloud = await Cloud.create();
  t.after(() => cloud.remove());
  const browser = await launchChromium();
  t.after(() => browser.close());
  await cloud.api("POST", "/users", { name: "operator", password, role: "operator" });
  await cloud.api("POST", "/sites", { id: "mill" });
  const page = await browser.newPage({ viewport: { width: 390, height: 900 } });
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  await page.request.post(`${cloud.url}/api/v1/session`, { data: { name: "operator", password } });
  await page.goto(`${cloud.url}/risk/trial`);
  const see = (text: string | RegExp) => page.getByText(text).first().waitFor();
  const press = (name: string | RegExp) => page.getByRole("button", { name }).click();

  await page.getByLabel(/^Readings/).setInputFiles(file("notes.csv", "nothing to see"));
  await page
    .getByRole("alert")
    .getByText(/notes\.csv/i)
    .waitFor();
  await press("Remove notes.csv");
  await page.getByLabel(/^Readings/).setInputFiles(file("mill.csv", recording()));
  await see("2 readings, from 2024-01-01 00:00");
  await page.getByLabel(/^Failures/).setInputFiles(file("log.csv", "time,text\n2024-03-03 00:00,Bearing seized\n"));
  await see("log.csv");
  await page.getByRole("group", { name: "Use of Load" }).getByText("Condition").click();
  await page.getByLabel("Learn for").fill("soon");
  await press("Find out");
  await see(/^“Learn for”: /);
  await page.getByLabel("Learn for").fill("30 days");
  await press("Find out");
  const report = page.frameLocator("iframe");
  await report.getByText("Bearing seized").first().waitFor();
  assert.match((await report.locator(".headline").textContent()) ?? "", /1 of 1/);
  assert.equal(await report.locator("b").count(), 0);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 390);
  const download = async (link: string) => {
    const [saved] = await Promise.all([page.waitForEvent("download"), page.getByRole("link", { name: link }).click()]);
    return readFileSync(await saved.path(), "utf8");
  };
  assert.match(await download("Download the report"), /Bearing seized/);

  await press("Import into a site");
  await page.getByLabel("Site", { exact: true }).selectOption("mill");
  await press("Import 3,360 readings");
  await see("Imported 3,360 readings.");
  await see("0 to add; 1,680 stored already");

  await page.goto(`${cloud.url}/sites/mill?range=2024-01-01T00:00:00Z..2025-01-01T00:00:00Z`);
  await see("Never connected");
  const lines = (await download("all points")).trim().split("\r\n");
  assert.deepEqual(
    [lines.length, lines[0], lines[1]],
    [hours + 1, "time,<b>Bearing</b>,Load", "2024-01-01T00:00:00Z,55,500"],
  );
  assert.deepEqual(faults, []);
});
