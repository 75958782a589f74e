// The single-line diagram's steps. They run on the clouds that other tests have started.
import assert from "node:assert/strict";
import type { Locator, Page } from "playwright-core";
import { eventually, type Cloud } from "./cloud";
import type { Demo } from "./demo";

const panel = (page: Page, name: string) => page.getByRole("region", { name, exact: true });
const button = (page: Page, name: string) => page.getByRole("button", { name, exact: true });
const element = (page: Page, name: string) => page.getByRole("listitem", { name, exact: true });
const see = (within: Page | Locator, text: string | RegExp) => within.getByText(text).first().waitFor();
const dashes = (page: Page, state: string) =>
  page
    .locator(`.sld-sheet .wire.${state}`)
    .first()
    .evaluate((wire) => getComputedStyle(wire).strokeDasharray);

/** An operator describes a station of 20 feeders and makes its model, and a viewer follows it on a phone. */
export async function describeAStation(cloud: Cloud, desk: Page, phone: Page): Promise<void> {
  const site = await cloud.addSite("yard");
  const points = [
    { name: "rtu.q1", label: "Incomer position" },
    { name: "rtu.load", label: "T1 load", unit: "MW" },
  ];
  site.send(
    { describe: { points, assets: [{ name: "T1", kind: "transformer" }] } },
    { state: { asset: "T1", is: "in_service" } },
    { values: { "rtu.q1": 1, "rtu.load": 4.2 } },
  );
  await desk.goto(`${cloud.url}/sites/yard`);
  await see(desk, "T1 load");
  await desk.getByRole("link", { name: "Diagram", exact: true }).click();
  await button(desk, "Start from an example").click();
  await see(element(desk, "transformer T1"), "In service");
  await see(element(desk, "feeder Town"), "Unknown");

  const box = desk.getByRole("textbox", { name: "Description" });
  await box.fill("source Grid > busbar HV\nHV > braker Q1 > feeder F");
  await see(desk.getByRole("list", { name: "Mistakes" }), /Line 2: .*did you mean "breaker"/);
  assert.equal(await desk.locator(".at-fault").textContent(), "2");

  const feeders = Array.from({ length: 20 }, (_, i) => `LV > isolator (hand closed) > feeder F${i + 1}\n`).join("");
  await box.fill(`${feeders}source Grid > breaker Q1 (closed `);
  await desk.getByLabel("Insert a point").selectOption({ label: "Incomer position (rtu.q1)" });
  await desk.keyboard.type(") > transformer T1 (show rtu.load) > busbar LV");
  const typed = await box.inputValue();
  assert.match(typed, /\(closed rtu\.q1\) > transformer/);

  // A colleague saves first. Neither that nor a reload loses either text.
  await cloud.api("PUT", "/sites/yard/diagram", { text: "source Theirs > feeder Other" });
  await button(desk, "Save").click();
  await see(desk.getByRole("alert"), "saved version 1 while you were editing");
  await desk.reload();
  await see(desk.locator(".sld-newer"), "source Theirs > feeder Other");
  assert.equal(await box.inputValue(), typed);
  await button(desk, "Let my text replace it").click();
  await button(desk, "Save").click();
  await see(desk, "Saved as version 2");

  await see(panel(desk, "Reliability model"), "follows the asset T1");
  await button(desk, "Create this model").dblclick();
  await see(desk, "It was made from this diagram");
  const { models } = (await (await cloud.api("GET", "/models?site=yard")).json()) as { models: object[] };
  assert.equal(models.length, 1);

  await phone.goto(`${cloud.url}/sites/yard`);
  const diagram = panel(phone, "Single-line diagram");
  await see(diagram, "Not for safety isolation");
  await see(element(phone, "transformer T1"), "T1 load 4.2 MW");
  await see(element(phone, "feeder F20"), "Live");
  assert.equal(await dashes(phone, "live"), "none");
  assert.equal(await phone.evaluate(() => document.documentElement.scrollWidth), 390);
  await button(phone, "Fit").click();
  await eventually(async () => assert.ok(((await element(phone, "feeder F20").boundingBox())?.x ?? 999) < 390));

  site.send({ values: { "rtu.q1": null } });
  await see(diagram, "Position unknown: Q1");
  await see(element(phone, "busbar LV"), "Unknown");
  assert.equal(await dashes(phone, "unknown"), "2px, 3px");
  site.send({ values: { "rtu.q1": 0 } });
  await see(diagram, /Dead: F1, .* and 14 more/);
  assert.equal(await dashes(phone, "dead"), "7px, 4px");
  await site.disconnect();
  await see(element(phone, "breaker Q1"), "site not connected");
  assert.equal(await phone.locator(".sld-sheet :is(.live, .dead)").count(), 0);
}

/** Watches the demo's grid station until its T2 trips, which it does 90 s after the start. */
export async function watchTheGridFault(demo: Demo, page: Page): Promise<void> {
  const risk = async () => Number.parseFloat(await panel(page, "Models").locator(".model-risk strong").innerText());
  await page.goto(`${demo.url}/sites/grid`);
  // The longest wait is for the next fault, 12 minutes on, if the demo was slow to start.
  const patience = { timeout: 13 * 60_000 };
  await element(page, "transformer T2").getByText("Live").waitFor(patience);
  const before = await risk();

  await element(page, "transformer T2").getByText("Dead").waitFor(patience);
  await see(element(page, "breaker H2"), "Open");
  await see(element(page, "feeder Town"), "Live");
  await see(panel(page, "Single-line diagram"), "Transformer T2 tripped");
  await eventually(async () => assert.ok((await risk()) > 2 * before, `the risk stays near ${before}%`));
  await page.goto(`${demo.url}/events?site=grid&view=disturbances`);
  await see(page, /T2 breaker position opened 52 ms after the trip signal/);
}
