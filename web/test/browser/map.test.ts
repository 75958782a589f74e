// The fleet as a table and on the map, with no host but the cloud and a tile server on loopback.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { after, before, suite, test } from "node:test";
import type { Browser, Page } from "playwright-core";
import { launchChromium } from "../chromium.mjs";
import { Cloud, eventually, freePorts, missingPeers, type Device } from "./cloud";

const password = "correct horse battery";
const districts = join(import.meta.dirname, "../../../internal/fleet/atlas/testdata/districts.geojson");

suite("the fleet's table and map", { skip: missingPeers() }, () => {
  let cloud: Cloud, browser: Browser, page: Page, far: Device;
  const cleanUp: (() => unknown)[] = [];
  const faults: string[] = [];
  const fetched: string[] = [];
  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const see = (text: string) => page.getByText(text).first().waitFor();

  before(async () => {
    cloud = await Cloud.create();
    cleanUp.push(() => cloud.remove());
    browser = await launchChromium();
    cleanUp.push(() => browser.close());
    const places = { east: [3, 3], west: [3, 2.99], lost: [], far: [0.1, 8.9] };
    for (const [i, [id, [lat, lon]]] of Object.entries(places).entries()) {
      far = await cloud.addSite(id);
      far.send({ describe: { lat, lon } }, { state: { asset: "pump", is: "in_service" } }, { values: { flow: i } });
    }
    await cloud.api("PATCH", "/sites/east", { details: { Owner: "<b>Asha</b>" } });
    await cloud.api("POST", "/users", { name: "admin", password, role: "admin" });
    page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    page.on("request", (request) => fetched.push(request.url()));
    await page.request.post(`${cloud.url}/api/v1/session`, { data: { name: "admin", password } });
  });

  after(() => Promise.all(cleanUp.map((step) => step())));

  test("the table has the chosen columns, sorts by them and remembers them", async () => {
    await page.goto(cloud.url);
    await button("Table").click();
    await eventually(async () => assert.equal(await page.locator("td .reading").count(), 4));
    await button("Columns…").click();
    for (const name of ["Link", "Assets", "Alarms", "Owner"]) await page.getByRole("checkbox", { name }).click();
    await button("Show them").click();
    await page.goto(`${cloud.url}/?view=table`);
    await button("flow").click();
    const rows = async () => (await page.locator("tr").allInnerTexts()).map((row) => row.replace(/\s+/g, " ").trim());
    await eventually(async () =>
      assert.deepEqual(await rows(), ["Site flow Owner", "far 3", "lost 2", "west 1", "east 0 <b>Asha</b>"]),
    );
    assert.deepEqual(
      fetched.filter((url) => /map\.|world/.test(url)),
      [],
    );
  });

  test("the map clusters, follows the sites and the filters, and opens a site", async () => {
    await button("Map").click();
    await see("for lack of a place: 1 site");
    far.send({ alarm: { name: "dry", active: true, priority: "high", text: "Dry run" } });
    await button("far: high alarm").waitFor();
    await page.getByLabel("Status", { exact: true }).selectOption("alarm");
    await eventually(async () => assert.equal(await page.locator(".map-pin").count(), 1));
    await button("Clear filters").click();
    await button("2 sites: 2 on").click();
    await button("east: on").waitFor();
    await page.reload();
    await button("east: on").click();
    await see("<b>Asha</b>");
    assert.match((await page.getByRole("link", { name: "Directions" }).getAttribute("href")) ?? "", /destination=3,3$/);
    assert.deepEqual(
      fetched.filter((url) => !url.startsWith(cloud.url)),
      [],
    );
    await page.setViewportSize({ width: 390, height: 800 });
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 390);
    await page.setViewportSize({ width: 1440, height: 900 });
  });

  test("an admin adds districts and a tile server; a limited user gets only their own district", async () => {
    const [port] = await freePorts(1);
    const tiles = createServer((_, answer) =>
      answer.writeHead(200, { "Content-Type": "image/svg+xml" }).end('<svg xmlns="http://www.w3.org/2000/svg"/>'),
    );
    cleanUp.push(() => tiles.close().closeAllConnections());
    await once(tiles.listen(port, "127.0.0.1"), "listening");
    const asked = once(tiles, "request");
    await button("Map settings…").click();
    await page.getByLabel("Districts").setInputFiles(districts);
    await page.getByLabel("Tile server").fill(`http://127.0.0.1:${String(port)}/{z}/{x}/{y}.svg`);
    await page.getByLabel("The credit").fill("<i>Survey</i>");
    await button("Save").click();
    await asked;
    await see("<i>Survey</i>");
    await page.getByRole("group", { name: "Map of the sites" }).hover({ position: { x: 300, y: 100 } });
    await see("Obregón");
    assert.deepEqual(faults, []);

    const made = await cloud.api("POST", "/tokens", { name: "t", role: "viewer", scope: { sites: ["far"] } });
    const headers = { Authorization: `Bearer ${((await made.json()) as { token: string }).token}` };
    const seen = await (await fetch(`${cloud.url}/api/v1/map`, { headers })).text();
    assert.ok(seen.includes("Islands") && !seen.includes("Obregón"), seen);
  });
});
