// One story against one cloud: each test starts from what those before it left.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, before, suite, test } from "node:test";
import type { Browser, Page } from "playwright-core";
import { launchChromium } from "../chromium.mjs";
import { sentByTwo } from "./clicks";
import { Cloud, eventually, missingPeers } from "./cloud";

const markup = `=<img src=x onerror="document.title='run'">`;
const password = "correct horse battery";
const at = (time: string, is: string) => ({ t: `2025-06-${time}:00+05:30`, state: { asset: "pump1", is } });

suite("indices", { skip: missingPeers() }, () => {
  let cloud: Cloud, browser: Browser, page: Page;
  const cleanUp: (() => Promise<void>)[] = [];
  const faults: string[] = [];

  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const link = (name: string) => page.getByRole("link", { name, exact: true });
  const see = (text: string) => page.getByText(text).first().waitFor();
  const tile = (name: string) => page.locator(".tiles a", { hasText: name }).first();
  const figure = (name: string, want: string) =>
    eventually(async () => assert.equal(await tile(name).locator("strong").textContent(), want));
  const day = (view = "") => page.goto(`${cloud.url}/indices${view}?asset=north/pump1&period=2025-06-01..2025-06-01`);
  const submit = async (name: string) => {
    await page.getByRole("dialog").getByRole("button", { name, exact: true }).click();
    await page.getByRole("dialog").waitFor({ state: "detached" });
  };
  const signIn = async (name: string) => {
    await cloud.api("POST", "/users", { name, password, role: name });
    assert.ok((await page.request.post(`${cloud.url}/api/v1/session`, { data: { name, password } })).ok());
  };

  before(async () => {
    cloud = await Cloud.create();
    cleanUp.push(() => cloud.remove());
    browser = await launchChromium();
    cleanUp.push(() => browser.close());
    page = await browser.newPage({ viewport: { width: 1440, height: 1000 }, timezoneId: "Europe/London" });
    page.on("pageerror", (error) => faults.push(error.message));
    (await cloud.addSite("north")).send(
      { t: "2025-06-01T00:00:00+05:30", describe: { timezone: "Asia/Kolkata", assets: [{ name: "pump1" }] } },
      ...[at("01T00:00", "no_resource"), at("01T06:00", "reserve"), at("01T07:00", "in_service")],
      ...[at("01T15:00", "forced_outage"), at("01T17:00", "no_resource"), at("02T06:00", "reserve")],
    );
    await eventually(() => cloud.api("GET", "/sites/north/assets/pump1/indices"));
    await signIn("operator");
  });

  after(async () => {
    await Promise.all(cleanUp.map((step) => step()));
    assert.deepEqual(faults, []);
  });

  test("a figure opens onto its outage, which is reclassified, exported and put back", async () => {
    await day();
    await figure("Availability (AF)", "91.67%");
    await tile("Forced outage rate").click();
    await see("2025-06-01 15:00:00");
    await button("Reclassify").click();
    await page.getByLabel("State").selectOption("maintenance_outage");
    await page.getByLabel("Root cause").fill(markup);
    await page.getByLabel("Reason").fill("Seal changed");
    await submit("Save");
    await link("Figures").click();
    await figure("Forced outage rate", "0.00%");
    await link(markup).click();
    await see("Recorded as forced outage · operator: Seal changed");
    const [download] = await Promise.all([page.waitForEvent("download"), link("CSV").click()]);
    assert.match(readFileSync(await download.path(), "utf8"), /maintenance_outage,forced_outage,"'=<img/);
    await button("Withdraw").click();
    await submit("Withdraw");
    await day();
    await figure("Forced outage rate", "20.00%");
  });

  test("planned work takes only the time in which the asset did not run", async () => {
    await day("/work");
    await button("Plan work").click();
    await page.getByLabel("From (Asia/Kolkata)").fill("2025-06-01T03:00");
    await page.getByLabel("To", { exact: true }).fill("2025-06-01T12:00");
    await page.getByLabel("Reason").fill("Panels cleaned");
    await submit("Save");
    await see("Planned outage, over");
    await link("Figures").click();
    await figure("Planned outage factor", "16.67%");
  });

  test("a log is previewed, imported once, and undone", async () => {
    const buffer = Buffer.from("Feeder,Start,End\nF1,01/02/2024 10:00,01/02/2024 16:00\nF1,02/02/2024 10:00,soon\n");
    await page.goto(`${cloud.url}/indices/import`);
    await page.locator("input[type=file]").setInputFiles({ name: "log.csv", mimeType: "text/csv", buffer });
    await see("say which with the field “Order of dates”");
    await page.getByLabel("Order of dates").selectOption("dmy");
    await see("choose the site to add it to");
    await page.getByLabel("Site", { exact: true }).selectOption("north");
    await see("A new asset");
    await see("1 row cannot be used");
    await page.getByLabel("Import without").check();
    assert.deepEqual(await sentByTwo(button("Import 1 new row")), ["POST /imports"]);
    await link("say how many customers each asset serves").click();
    await button("Edit north/F1").click();
    await page.getByLabel("Customers served").fill("40");
    await submit("Save");
    await page.goto(`${cloud.url}/indices?asset=north/F1&period=2024-02-01..2024-02-01`);
    await figure("Availability (AF)", "75.00%");
    await figure("SAIDI", "360 min");

    await page.goto(`${cloud.url}/indices/import?site=north`);
    await page.locator("input[type=file]").setInputFiles({ name: "copy.csv", mimeType: "text/csv", buffer });
    await page.getByLabel("Order of dates").selectOption("dmy");
    await see("All of this has been imported before.");
    await page.getByLabel("Site", { exact: true }).selectOption(""); // and the browser is in another zone than the site
    await see("in Asia/Kolkata");
    await page.getByLabel("Time zone of its times").selectOption("UTC");
    await see("Rows imported before that this file lacks: 1 replaced");
    await button("Undo").click();
    await submit("Undo the import");
    await see("Undone by operator");
  });

  test("a leaping counter is shown, and two failures choose no shape", async () => {
    const time = (hour: number) => `2025-05-01T${String(hour).padStart(2, "0")}:00:00Z`;
    const states = { 0: "in_service", 10: "forced_outage", 11: "in_service", 21: "forced_outage", 22: "in_service" };
    (await cloud.addSite("south")).send(
      { t: time(0), describe: { assets: [{ name: "pump", energy: "kwh", counters: { water: "m3" } }] } },
      ...[10, 11, 1e38, 13].map((kwh, hour) => ({ t: time(hour), values: { kwh, m3: 5 * hour } })),
      ...Object.entries(states).map(([hour, is]) => ({
        t: time(+hour).replace("21:00", "21:05"),
        state: { asset: "pump", is },
      })),
    );
    await eventually(() => cloud.api("GET", "/sites/south/assets/pump/indices"));
    await page.goto(`${cloud.url}/indices?site=south&period=2025-05`);
    await figure("From the water counters", "15 m³");
    await see("kwh went from 11 to 1.0e+38");
    await page.goto(`${cloud.url}/risk/fit?asset=south/pump`);
    await see("Exponential (chosen)");
    await see("Fewer than 3 failures");
  });

  test("the sites' months are held to a target, and exported", async () => {
    await page.goto(`${cloud.url}/indices/sites?period=2025-05-01..2025-06-30`);
    await see("0 at the target of 95% availability, 2 below it");
    await page.getByLabel("Target availability").fill("85");
    await page.getByLabel("Figure by month").focus();
    await page.getByLabel("Figure by month").selectOption("water");
    await see("1 at the target of 85% availability, 1 below it");
    assert.match(await page.getByRole("region", { name: "Water by month" }).innerText(), /south\s+15 m³/);
    const [download] = await Promise.all([page.waitForEvent("download"), link("Excel").click()]);
    assert.equal(download.suggestedFilename(), "sites-2025-05-to-2025-06.xlsx");
  });

  test("a viewer can print the month but change nothing", async () => {
    await signIn("viewer");
    await day("/intervals");
    await see("2025-06-01 15:00:00");
    assert.equal(await button("Reclassify").count(), 0);
    await page.goto(`${cloud.url}/indices/report?site=north&month=2025-06`);
    await see("Reliability report, June 2025");
    await see("Panels cleaned");
    await page.emulateMedia({ media: "print" });
    assert.equal(await page.locator(".masthead").isVisible(), false);
    assert.match((await page.pdf()).toString("latin1"), /\/Count [12]\b/);
  });
});
