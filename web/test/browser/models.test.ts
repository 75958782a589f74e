// An engineer builds a model of two transformers, one trips, and a viewer on a phone tries a what-if.
import assert from "node:assert/strict";
import { test } from "node:test";
import type { Locator, Page } from "playwright-core";
import { launchChromium } from "../chromium.mjs";
import { Cloud, missingPeers } from "./cloud";
import { describeAStation } from "./diagram";

const password = "correct horse battery";
const name = "<b>Station</b> supply";
const state = (asset: string, is: string) => ({ state: { asset, is } });
const see = (within: Page | Locator, text: string | RegExp) => within.getByText(text).first().waitFor();
const panel = (page: Page, name: string) => page.getByRole("region", { name, exact: true });
const button = (page: Page, name: string) => page.getByRole("button", { name, exact: true });

test("a model from its editor to its early warning", { skip: missingPeers() }, async (t) => {
  const cloud = await Cloud.create();
  t.after(() => cloud.remove());
  const browser = await launchChromium();
  t.after(() => browser.close());
  const faults: string[] = [];
  const open = async (role: string, width: number, path: string) => {
    await cloud.api("POST", "/users", { name: role, password, role });
    const page = await browser.newPage({ viewport: { width, height: 900 } });
    page.on("pageerror", (error) => faults.push(error.message));
    await page.request.post(`${cloud.url}/api/v1/session`, { data: { name: role, password } });
    await page.goto(cloud.url + path);
    return page;
  };
  const site = await cloud.addSite("sub");
  await cloud.api("PATCH", "/sites/sub", { tags: ["coast"] });
  site.send(state("T1", "in_service"), state("T2", "in_service"));
  const desk = await open("operator", 1440, "/risk");
  await see(desk, "No models yet");

  await button(desk, "New model").click();
  for (const template of ["Standby pump", "3 of 4 generators", "Two transformers"]) {
    const checked = desk.waitForResponse("**/models/check");
    await button(desk, template).click();
    assert.match(await (await checked).text(), /^{"problem":null/);
  }
  await desk.getByLabel("Name").fill(name);
  const text = desk.getByLabel("Model text");
  const good = await text.inputValue();
  await text.fill(good.replace("48h", "48 eggs"));
  await see(panel(desk, "Model"), /^Line 3: /);
  assert.equal(await desk.locator(".at-fault").textContent(), "3");
  await text.fill(good);
  const binding = (label: string) => desk.getByRole("group", { name: label, exact: true });
  await binding("t1").getByLabel("Asset").fill("sub/T1");
  await binding("t2").getByLabel("Asset").fill("sbu/T2");
  await see(binding("t2"), 'There is no site "sbu"');
  await binding("t2").getByLabel("Asset").fill("sub/T2");
  await desk.getByLabel("Failures come this many times as often").fill("10");
  await button(desk, "Save").click();
  await see(panel(desk, "Now"), "0.00016%");
  await see(desk, "Within its limit");

  const phone = await open("viewer", 390, "/models/1");
  await see(phone, name);
  assert.equal(await button(phone, "Edit").count(), 0);
  await phone.getByLabel("Take a unit out").selectOption("t2");
  // t1 alone, at 0.5 a year for a day.
  await see(panel(phone, "What if"), "0.14%");
  assert.equal(await phone.evaluate(() => document.documentElement.scrollWidth), 390);

  const tripped = performance.now();
  site.send(state("T1", "forced_outage"));
  await see(panel(desk, "Now"), "0.11%");
  t.diagnostic(`the risk jumped after ${Math.round(performance.now() - tripped)} ms`);
  await see(desk, "Above its limit");
  await see(panel(desk, "Diagram"), "Forced outage");
  await see(panel(phone, "What if"), "100%");

  await desk.goto(`${cloud.url}/risk`);
  await see(panel(desk, "Assets"), "Too little history");
  await button(desk, "Declare a storm").click();
  await button(desk, "Declare").click();
  await see(panel(desk, "Models"), "sub/T1 forced outage, storm (declared for coast)");
  await button(desk, "End the storm").click();
  await see(panel(desk, "Models"), "0.11%");
  await desk.goto(`${cloud.url}/sites/sub`);
  await see(desk, "Restore T1 first");
  await see(panel(desk, "Models"), name);

  await t.test("a model from a single-line diagram", () => describeAStation(cloud, desk, phone));
  assert.deepEqual(faults, []);
});
