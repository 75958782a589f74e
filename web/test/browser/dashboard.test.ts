// One story against one cloud: each test starts from what those before it left.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, before, suite, test } from "node:test";
import type { Browser, Locator, Page } from "playwright-core";
import { launchChromium } from "../chromium.mjs";
import { Cloud, eventually, missingPeers, type Device } from "./cloud";

const password = "correct horse battery";
const markup = `<img src=x onerror="document.title='run'"><b>bold</b>`;
const hoursAgo = (h: number, from = Date.now()) => new Date(from - h * 3_600_000).toISOString();
const frequency = (v: number | null) => ({ values: { "drive.frequency": v } });
const state = (is: string) => ({ state: { asset: "pump1", is } });
const alarm = (text: string, active = true) => ({ alarm: { name: "trip", active, priority: "high", text } });
const describe = (name: string, ...tags: string[]) => ({
  describe: { name, tags, timezone: "Asia/Kolkata", points: [{ name: "drive.frequency", unit: "Hz", every: 600 }] },
});

suite("dashboard", { skip: missingPeers() }, () => {
  let cloud: Cloud, browser: Browser, page: Page;
  let north: Device, south: Device, west: Device;
  const cleanUp: (() => Promise<void>)[] = [];
  const faults: string[] = [];

  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const field = (name: string) => page.getByLabel(name, { exact: true });
  const panel = (name: string) => page.getByRole("region", { name, exact: true });
  const see = (text: string | RegExp, within: Page | Locator = page) => within.getByText(text).first().waitFor();
  const texts = (locator: Locator, want: string[]) =>
    eventually(async () => assert.deepEqual(await locator.allTextContents(), want));
  const cards = (...names: string[]) => texts(page.locator(".card h3"), names);
  const counts = (...want: number[]) => texts(page.locator(".counts strong"), want.map(String));
  const rows = () => page.locator(".events .text");
  const open = (path: string) => page.goto(cloud.url + path);
  const signIn = async (name: string, secret: string) => {
    await field("Name").fill(name);
    await field("Password").fill(secret);
    await field("Password").press("Enter");
  };

  before(async () => {
    cloud = await Cloud.create();
    cleanUp.push(() => cloud.remove());
    browser = await launchChromium();
    cleanUp.push(() => browser.close());
    page = await browser.newPage({ viewport: { width: 1440, height: 1000 }, timezoneId: "Europe/London" });
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => {
      if (message.text().includes("Content Security Policy")) faults.push(message.text());
    });
    page.on("request", (request) => {
      if (!request.url().startsWith(cloud.url) && !request.url().startsWith("data:")) faults.push(request.url());
    });
  });

  after(() => Promise.all(cleanUp.map((step) => step())));

  test("the set-up link creates the first admin", async () => {
    await open(await eventually(() => /\/setup\?key=[\w-]+/.exec(cloud.output)?.[0] ?? assert.fail(cloud.output)));
    await field("Name").fill("admin");
    await page.getByLabel("Password (").fill(password);
    await field("Password again").fill("something else");
    await button("Create admin").click();
    await see("The two passwords differ");
    await field("Password again").fill(password);
    await button("Create admin").click();
    await see("No sites yet");
    assert.equal(page.url(), `${cloud.url}/`);
    assert.equal(await page.getByText("Simulated data").count(), 0);
  });

  test("signing in refuses a wrong password and keeps the page asked for", async () => {
    await button("Sign out").click();
    await button("Sign in").waitFor();
    await open("/events");
    await signIn("admin", "not the password");
    await page.getByRole("alert").waitFor();
    await signIn("admin", password);
    await see("No events yet");
  });

  test("a new site gets a command or lines to paste, and its first reading shows", async () => {
    await page.getByRole("link", { name: "Admin", exact: true }).click();
    await page.getByLabel("Site id").fill("north");
    await button("Add site").click();
    await see(/^forewarn-gateway enroll fw1-\S+$/);
    await page.getByText("Or edit the site file").click();
    const lines = await page.locator("details pre").innerText();
    const secret = /^site: north\ncloud:\n {2}url: "tcp:.+"\n {2}password: "(.+)"$/.exec(lines)?.[1];
    await see("Waiting for the gateway");
    north = cloud.device("north", secret ?? assert.fail(lines));
    north.send(describe("North", "hill"), frequency(42.99), state("in_service"));
    await see("42.99 Hz", panel("Add a site"));
    assert.equal(
      await page.getByRole("link", { name: "Set up its alarms" }).getAttribute("href"),
      "/sites/north/setup",
    );

    await page.getByLabel("Site id").fill("north");
    await button("Add site").click();
    await panel("Add a site").getByRole("alert").waitFor();
  });

  test("the fleet is counted, and a count is a filter", async () => {
    await open("/");
    south = await cloud.addSite("south");
    west = await cloud.addSite("west");
    await cloud.addSite("spare");
    south.send(describe("South", "hill"), frequency(0), state("reserve"));
    west.send(describe("West"), frequency(48), state("in_service"));
    await counts(4, 3, 1, 2, 1, 0);
    await button("On 2").press("Enter");
    await cards("North", "West");
    await button("Not connected 1").click();
    await cards("spare");
    await page.goBack();
    await cards("North", "West");
  });

  test("search, filter and sort are kept in the URL", async () => {
    await open("/");
    await field("Search sites").fill("WES");
    await cards("West");
    await button("Clear filters").click();
    await field("Tag").selectOption("hill");
    await cards("North", "South");
    await field("Tag").selectOption("");
    await field("Sort by").selectOption("reading:drive.frequency");
    await cards("West", "North", "South", "spare");
    await button("Highest first").click();
    await field("Filter by reading").selectOption("drive.frequency");
    await field("Limit").fill("30");
    await cards("North", "West");
    await page.reload();
    await cards("North", "West");
    assert.equal(await field("Limit").inputValue(), "30");
  });

  test("a trip, a bad reading and a lost site show without a reload", async () => {
    await open("/");
    await counts(4, 3, 1, 2, 1, 0);
    west.send(frequency(null), state("forced_outage"), alarm("DC undervoltage"));
    await counts(4, 3, 1, 1, 2, 1);
    const worst = page.locator(".card").first();
    for (const text of ["West", "HIGH", "DC undervoltage", "Forced outage", "bad reading"]) await see(text, worst);
    await west.disconnect();
    await counts(4, 2, 2, 1, 1, 1);
    await see("Not connected for", worst);
  });

  test("the site page shows old data as old, and indices that follow events", async () => {
    const history = await cloud.addSite("history");
    const start = Date.now();
    const at = (h: number, record: object) => ({ t: hoursAgo(h, start), ...record });
    history.send(at(10, describe("History")), at(10, state("in_service")), at(4, state("forced_outage")));
    history.send(at(2, state("reserve")), at(2, frequency(12.5)));
    await open("/sites/history");
    await see("Times are in Asia/Kolkata");
    await see("no data for 2 h");
    const figures = panel("pump1").locator(".figures dd");
    await texts(figures, ["75.00%", "25.00%", "75.00%", "–", "4.76%"]);
    await see(/1 failure in 6 h fit to run/);
    await see("Forced outage 2 h", page.locator(".legend"));

    history.send(at(0, frequency(33.3)), at(0, { start: { asset: "pump1", ok: true } }));
    await see("33.3 Hz");
    await texts(figures, ["80.00%", "20.00%", "60.00%", "100.00%", "5.95%"]);
  });

  test("dragging across a trend zooms in", async () => {
    await page.locator(".trend .u-over").scrollIntoViewIfNeeded();
    const box = (await page.locator(".trend .u-over").boundingBox()) ?? assert.fail("no trend");
    await page.mouse.move(box.x + box.width / 2, box.y + 20);
    await page.mouse.down();
    await page.mouse.move(box.x + box.width * 0.75, box.y + 20, { steps: 3 });
    await page.mouse.up();
    const [from = 0, to = 0] = new URL(page.url()).searchParams.get("range")?.split("..").map(Date.parse) ?? [];
    assert.equal(Math.round((to - from) / 3_600_000), 6);
    await see("No good readings in this range");
  });

  test("events are filtered by site, type, text and time, and arrive live", async () => {
    await open("/events");
    await field("Type").selectOption("alarm");
    await texts(rows(), ["DC undervoltage"]);
    north.send({ t: hoursAgo(30), ...alarm("Dry run") }, { t: hoursAgo(29), ...alarm("Water is back", false) });
    await texts(rows(), ["DC undervoltage", "Dry run"]);
    await button("24 h").click();
    await texts(rows(), ["DC undervoltage"]);
    await button("All").click();
    await field("Site").selectOption("north");
    await texts(rows(), ["Dry run"]);
    await field("Type").selectOption("");
    await field("Search events").fill("WATER");
    await texts(rows(), ["Water is back"]);
    await button("Chart").click();
    await see("Restored 1", page.locator(".legend"));
  });

  test("events are paged, doubtful times marked and set-aside records shown", async () => {
    south.send(
      ...Array.from({ length: 60 }, (_, i) => ({ t: hoursAgo(1 - i / 100), ...alarm(`Chatter ${i}`, i % 2 === 0) })),
    );
    await open("/events?q=chatter");
    await see("Chatter 59");
    await button("Older").click();
    await texts(
      rows(),
      Array.from({ length: 10 }, (_, i) => `Chatter ${9 - i}`),
    );
    await button("Newer").click();
    await see("Chatter 59");

    await open("/events?site=south");
    south.send({ doubtful: true, start: { asset: "pump1", ok: true } }, { values: { "drive.frequency": "fast" } });
    await see("doubtful time");
    south.send({ start: { asset: "pump1", ok: false } });
    await see("Failed start", page.locator(".events .tone-high"));
    await page.getByText("Show the record").click();
    await see("fast", page.locator("details pre"));
  });

  test("markup stays text on every page", async () => {
    south.send(describe(markup, "<b>tag</b>", "t".repeat(60)), alarm(markup));
    for (const path of ["/", "/sites/south", "/events"]) {
      await open(path);
      await page.getByText(markup).filter({ visible: true }).nth(1).waitFor();
      assert.equal(await page.locator("main img, main b:not(:empty)").count(), 0, path);
    }
  });

  test("no page is wider than a phone", async () => {
    await page.setViewportSize({ width: 390, height: 800 });
    const custom = `${hoursAgo(48)}..${hoursAgo(0)}`;
    const fleet = `/?point=drive.frequency&period=${custom}&day=2020-01-01`;
    for (const path of [
      fleet,
      `/sites/south?range=${custom}`,
      "/events",
      "/events?view=chart",
      "/admin",
      "/setup?key=x",
    ]) {
      await open(path);
      await page.locator(".panel").first().waitFor();
      await page.getByText("Loading…").first().waitFor({ state: "detached" });
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 390, path);
    }
    await page.setViewportSize({ width: 1440, height: 1000 });
  });

  test("a cloud restart shows the banner, then the full state again", async () => {
    await open("/");
    await see("42.99 Hz");
    await cloud.stop();
    await Promise.all([north.disconnect(), south.disconnect()]);
    await see("Not live.", page.getByRole("alert"));
    const opacity = () => page.locator(".cards").evaluate((cards) => getComputedStyle(cards).opacity);
    await eventually(async () => assert.notEqual(await opacity(), "1"));
    await button("7 d").click();
    await see("The cloud cannot be reached", panel("Indices"));

    await cloud.start();
    north.send(frequency(17.25));
    await see("17.25 Hz");
    await see("Availability", panel("Indices"));
    await eventually(async () => assert.equal(await page.getByRole("alert").count(), 0));
  });

  test("an admin renames a site and manages tokens", async () => {
    await open("/sites/north");
    await button("Edit").click();
    await field("Name").fill("North ridge");
    await button("Save").click();
    await texts(page.locator("h1"), ["North ridge"]);

    await open("/admin/tokens");
    await panel("API tokens").getByLabel("Name").fill("reports");
    await button("Create token").click();
    const headers = { Authorization: `Bearer ${await page.locator(".copyable pre").innerText()}` };
    const status = async () => (await fetch(`${cloud.url}/api/v1/sites`, { headers })).status;
    assert.equal(await status(), 200);
    await button("Revoke reports").click();
    await button("Revoke token").click();
    await button("Revoke reports").waitFor({ state: "detached" });
    assert.equal(await status(), 401);
  });

  test("a site's new password works, and a cloud with TLS offers its CA", async () => {
    await cloud.stop();
    await cloud.start({ tls: true });
    await open("/admin");
    await button("New password spare").click();
    await button("Replace password").click();
    await page.getByText("Or edit the site file").click();
    const lines = await page.locator("details pre").innerText();
    const secret = /url: "ssl:.+"\n {2}password: "(.+)"\n {2}ca: ca.pem$/.exec(lines)?.[1];
    const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download ca.pem").click()]);
    assert.match(readFileSync(await download.path(), "utf8"), /^-----BEGIN CERTIFICATE-----/);
    cloud.device("spare", secret ?? assert.fail(lines)).send(frequency(5.55));
    await open("/sites/spare");
    await see("5.55");
    await open("/admin/users");
  });

  test("a viewer sees no controls, and is signed out when removed", async () => {
    await panel("Users").getByLabel("Name").fill("visitor");
    await panel("Users").getByLabel("Password").fill(password);
    await button("Add user").click();
    await button("Remove visitor").waitFor();
    await button("Sign out").click();
    await button("Sign in").waitFor();
    await signIn("visitor", password);
    await see("This page needs the admin role");
    await open("/sites/north");
    await see("North ridge");
    await texts(page.getByRole("navigation", { name: "Pages" }).getByRole("link"), [
      "Fleet",
      "Alarms",
      "Tickets",
      "Risk",
      "Indices",
      "Events",
    ]);
    assert.equal(await button("Edit").count(), 0);
    await cloud.api("DELETE", "/users/visitor");
    await button("Sign in").waitFor();
  });

  test("no script failed, broke the content policy or called another host", () => {
    assert.deepEqual(faults, []);
  });
});
