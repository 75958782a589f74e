// A fault from its alarm to its closed ticket: an operator on a phone, watched by a viewer at a desk.
import assert from "node:assert/strict";
import { after, before, suite, test } from "node:test";
import type { Browser, Locator, Page } from "playwright-core";
import { launchChromium } from "../chromium.mjs";
import { Cloud, eventually, missingPeers, type Device } from "./cloud";
import { sentByTwo, twice } from "./clicks";

const password = "correct horse battery";
const markup = `<img src=x onerror="document.title='run'"><b>Pump tripped</b>`;
const start = Date.now();
const hoursAgo = (h: number) => new Date(start - h * 3_600_000).toISOString();
const state = (is: string) => ({ state: { asset: "pump1", is } });
const alarm = (name: string, active = true, text = name) => ({ alarm: { name, active, priority: "high", text } });

const button = (within: Page | Locator, name: string) => within.getByRole("button", { name, exact: true });
const see = (within: Page | Locator, text: string) => within.getByText(text).first().waitFor();
const titled = (page: Page, title: string) =>
  eventually(async () => assert.equal(await page.title(), `${title} · Forewarn`));
const blinking = (page: Page, n: number) =>
  eventually(async () => assert.equal(await page.evaluate(() => document.getAnimations().length), n));

suite("alarms and tickets", { skip: missingPeers() }, () => {
  let cloud: Cloud, browser: Browser, phone: Page, desk: Page, site: Device;
  const cleanUp: (() => Promise<void>)[] = [];
  const faults: string[] = [];

  const signIn = async (role: string, width: number, path = "/alarms", text = "No alarm is active") => {
    await cloud.api("POST", "/users", { name: role, password, role });
    const page = await browser.newPage({ viewport: { width, height: 900 } });
    page.on("pageerror", (error) => faults.push(error.message));
    await page.request.post(`${cloud.url}/api/v1/session`, { data: { name: role, password } });
    await page.goto(cloud.url + path);
    await see(page, text);
    return page;
  };
  const fits = async () => assert.equal(await phone.evaluate(() => document.documentElement.scrollWidth), 390);

  before(async () => {
    cloud = await Cloud.create();
    cleanUp.push(() => cloud.remove());
    browser = await launchChromium();
    cleanUp.push(() => browser.close());
    site = await cloud.addSite("well");
    phone = await signIn("operator", 390);
    desk = await signIn("viewer", 1440);
  });

  after(() => Promise.all(cleanUp.map((step) => step())));

  test("an alarm blinks in every browser until one of them acknowledges it", async () => {
    site.send({ t: hoursAgo(10), ...state("in_service") });
    site.send({ t: hoursAgo(2), ...state("forced_outage"), ...alarm("trip", true, markup) });
    await titled(desk, "(1) Alarms");
    await see(desk, markup);
    await blinking(desk, 1);
    await phone.emulateMedia({ reducedMotion: "reduce" });
    await see(phone, markup);
    await blinking(phone, 0);
    await fits();
    assert.equal(await button(desk, "Acknowledge").count(), 0);
    await button(phone, "Acknowledge").click();
    await see(desk, "by operator");
    await titled(desk, "Alarms");
    await blinking(desk, 0);
  });

  test("closing its ticket corrects the indices", async () => {
    await button(phone, "Ticket").click();
    await see(phone, "pump1: forced outage");
    await phone.getByLabel("Assignee").selectOption("operator");
    await see(phone, "assigned it to operator");
    await button(phone, "Start work").click();
    await phone.getByLabel("New note").fill(markup);
    await button(phone, "Add the note").click();
    await see(phone.locator("blockquote"), markup);
    site.send({ t: hoursAgo(0), ...state("in_service"), ...alarm("trip", false) });
    const factors = async () => {
      const figures = await cloud.api("GET", `/sites/well/assets/pump1/indices?from=${hoursAgo(10)}&to=${hoursAgo(0)}`);
      const { fof, pof } = (await figures.json()) as Record<string, number>;
      return [fof, pof];
    };
    await eventually(async () => assert.deepEqual(await factors(), [20, 0]));
    await button(phone, "Close…").click();
    await phone.getByLabel("Root cause").fill("Feeder work");
    await phone.getByLabel("Count the outage as").selectOption("planned_outage");
    await button(phone, "Close the ticket").click();
    await see(phone, "pump1: planned outage");
    await fits();
    assert.deepEqual(await factors(), [0, 20]);
    await desk.goto(`${cloud.url}/tickets?view=closed`);
    for (const text of [markup, "Feeder work", "Restored in 2 h"]) await see(desk, text);
    await desk.goto(`${cloud.url}/alarms/1`);
    for (const text of ["Acknowledged by operator", "Lasted 2 h", "Ticket 1"]) await see(desk, text);
  });

  test("a shelved alarm stays listed, and a flood takes one line", async () => {
    await phone.goto(`${cloud.url}/sites/well`);
    await desk.goto(`${cloud.url}/alarms?view=shelved`);
    site.send(alarm("door"));
    await button(phone, "Shelve…").click();
    await phone.getByLabel("Why").fill("Painters at work");
    await button(phone, "Shelve").click();
    await see(desk, "operator: Painters at work");
    await button(phone, "Release").click();
    await see(desk, "Nothing is shelved");

    await phone.goto(`${cloud.url}/alarms`);
    site.send(...Array.from({ length: 14 }, (_, i) => alarm(`relay ${i}`)));
    await see(phone, "Flood: 14 more alarms at this site");
    assert.equal(await phone.locator(".handling-row").count(), 1);
    await titled(desk, "(15) Alarms");
    await button(phone, "Acknowledge 15…").click();
    await button(phone.getByRole("dialog"), "Acknowledge").click();
    await titled(desk, "Alarms");
    await phone.getByRole("link", { name: "Statistics" }).click();
    for (const text of ["1 flood", "of 16 alarms"]) await see(phone, text);
    await fits();
  });

  test("tickets are opened by hand, and by alarms once an admin says so", async () => {
    await phone.goto(`${cloud.url}/tickets`);
    await button(phone, "New ticket").click();
    await phone.getByLabel("What is wrong").fill("Leaking seal");
    await phone.getByLabel("Where").selectOption("well");
    await button(phone, "Open the ticket").click();
    await see(phone, "Name the asset");
    await button(phone, "Edit…").click();
    await phone.getByLabel("Asset").selectOption("pump1");
    await button(phone, "Save").click();
    await see(phone, "operator set the asset to pump1");

    const admin = await signIn("admin", 1440, "/tickets", "Leaking seal");
    await button(admin, "Settings").click();
    await admin.getByLabel("Alarms that open a ticket").selectOption("high");
    await button(admin, "Save").click();
    await admin.getByRole("dialog").waitFor({ state: "detached" });
    site.send(alarm("fire", true, "Smoke in the hut"));
    await see(admin, "Smoke in the hut");
    assert.deepEqual(faults, []);
  });

  const open = async (path: string, blockSocket = false) => {
    const page = await browser.newPage({ viewport: { width: 1440, height: 900 }, timezoneId: "America/Lima" });
    page.on("pageerror", (error) => faults.push(error.message));
    if (blockSocket) await page.routeWebSocket(/live/, (socket) => socket.close());
    await page.request.post(`${cloud.url}/api/v1/session`, { data: { name: "admin", password } });
    await page.goto(cloud.url + path);
    return page;
  };
  const waiting = async () => {
    const answer = await cloud.api("GET", "/alarms?site=yard&view=unacknowledged");
    return ((await answer.json()) as { alarms: object[] }).alarms.length;
  };
  let yard: Device;

  test("a double click acknowledges one alarm, with or without the websocket", async () => {
    yard = await cloud.addSite("yard");
    const describe = { name: "Lower Orchard", timezone: "Asia/Kolkata" };
    yard.send({ describe }, ...["a", "b", "c"].map((name) => alarm(`gate ${name}`)));
    for (const [blocked, left] of [
      [false, 2],
      [true, 1],
    ] as const) {
      const page = await open("/alarms?q=orchard", blocked);
      await eventually(async () => assert.equal(await button(page, "Acknowledge").count(), left + 1));
      await twice(button(page, "Acknowledge").first());
      await eventually(async () => assert.equal(await button(page, "Acknowledge").count(), left));
      assert.equal(await waiting(), left);
      await page.close();
    }
  });

  test("a double click shelves, releases, opens and adds once", async () => {
    const shed = await cloud.addSite("shed");
    // Low, so that they open no tickets by themselves.
    shed.send(...["a", "b", "c"].map((name) => ({ alarm: { name, active: true, priority: "low" } })));
    const page = await open("/alarms?site=shed");
    const dialog = page.getByRole("dialog");
    for (const left of [3, 2]) {
      await eventually(async () => assert.equal(await button(page, "Shelve…").count(), left));
      assert.deepEqual(await sentByTwo(button(page, "Shelve…").first()), []);
      await page.getByLabel("Why").fill("Noise");
      assert.deepEqual(await sentByTwo(button(dialog, "Shelve")), ["POST /alarms/holds"]);
      assert.equal(await dialog.count(), 0);
    }
    await eventually(async () => assert.equal(await button(page, "Ticket").count(), 1));
    assert.deepEqual(await sentByTwo(button(page, "Ticket")), ["POST /tickets"]);
    await page.goto(`${cloud.url}/alarms?site=shed&view=shelved`);
    assert.equal((await sentByTwo(button(page, "Release").first())).length, 1);

    await page.goto(`${cloud.url}/tickets?site=shed`);
    await twice(button(page, "New ticket"));
    await page.getByLabel("What is wrong").fill("A loose gate");
    assert.deepEqual(await sentByTwo(button(dialog, "Open the ticket")), ["POST /tickets"]);
    await page.goto(`${cloud.url}/admin`);
    await page.locator("input[name=id]").fill("barn");
    assert.deepEqual(await sentByTwo(button(page, "Add site")), ["POST /sites"]);
    await page.close();
  });

  test("a model that is being typed outlasts a look at the alarms", async () => {
    const page = await open("/risk");
    await button(page, "New model").click();
    await page.getByLabel("Model text").fill("half typed");
    await page.getByRole("link", { name: "Alarms" }).first().click();
    await button(page, "Shelve…").first().waitFor();
    await page.goBack();
    await see(page, "the changes that you had not saved");
    assert.equal(await page.getByLabel("Model text").inputValue(), "half typed");
    await button(page, "Cancel").click();
    await button(page, "New model").click();
    assert.notEqual(await page.getByLabel("Model text").inputValue(), "half typed");
    await page.close();
  });

  test("a site's page has one zone, and asks before a shelf replaces a repair", async () => {
    const until = new Date(start + 86_400_000).toISOString().slice(0, 11);
    await cloud.api("POST", "/alarms/holds", {
      site: "yard",
      state: "out_of_service",
      until: `${until}06:00:00Z`,
      why: "Rewiring",
    });
    const unasked = await cloud.api("POST", "/alarms/holds", { site: "yard", state: "shelved", for: "1h", why: "x" });
    assert.equal(unasked.status, 201);
    assert.match(await unasked.text(), /"out_of_service".*Rewiring.*"kept":true/);
    const page = await open("/sites/yard");
    await see(page, `out of service until ${until.replace("T", " ")}11:30: Rewiring`);
    await button(page, "Shelve site…").click();
    await page.getByLabel("For how long").selectOption("until");
    await see(page, "Until (Asia/Kolkata)");
    assert.doesNotMatch(await page.locator("main").innerText(), /UTC|Lima/);
    await page.getByLabel("For how long").selectOption("1h");
    await page.getByLabel("Why").fill("Noise");
    await page.getByLabel("Replace the present hold: out of service by").check();
    await button(page, "Shelve").click();
    await see(page, "admin: Noise");
    await button(page, "Release the site").click();
    await see(page, "is no longer shelved");

    yard.send(alarm("gate a", false), alarm("gate b", false), alarm("gate c", false));
    await page.goto(`${cloud.url}/?q=orchard`);
    await see(page.locator(".card"), "cleared, unacknowledged");
    for (const path of ["/tickets", "/alarms/statistics", "/admin/users", "/events?q=orchard"]) {
      await page.goto(cloud.url + path);
      await see(page, "Times are in America/Lima");
    }
    await see(page, "gate a");
    await button(page, "Disturbances").click();
    await see(page, "First: gate a");

    await page.goto(`${cloud.url}/indices?period=2025-06-10..2025-07-20`);
    await page.getByLabel("Last day").pressSequentially("1130");
    await page.keyboard.press("Enter");
    await page.waitForURL(/period=2025-06-10\.\.2025-11-30/);
    assert.deepEqual(faults, []);
  });
});
