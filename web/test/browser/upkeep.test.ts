// An admin looks after a cloud from a phone.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, suite, test } from "node:test";
import { chromium, type BrowserContext, type Page } from "playwright-core";
import { findProgram } from "../chromium.mjs";
import { Cloud, eventually, missingPeers, type Device } from "./cloud";

const password = "correct horse battery";
const hoursAgo = (h: number) => new Date(Date.now() - h * 3_600_000).toISOString();

suite("upkeep on a phone", { skip: missingPeers() }, () => {
  let cloud: Cloud, context: BrowserContext, page: Page, north: Device;
  const cleanUp: (() => unknown)[] = [];

  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const link = (name: string | RegExp) => page.getByRole("link", { name, exact: true });
  const see = (text: string | RegExp) => page.getByText(text).filter({ visible: true }).first().waitFor();
  const open = (path: string) => page.goto(cloud.url + path);
  const read = async (route: string) => (await cloud.api("GET", route)).text();

  before(async () => {
    cloud = await Cloud.create();
    cleanUp.push(() => cloud.remove());
    await cloud.api("POST", "/users", { name: "admin", password, role: "admin" });
    north = await cloud.addSite("north");
    await cloud.addSite("south");
    north.send({ t: hoursAgo(24 * 40), state: { asset: "pump1", is: "in_service" } });
    north.send(...[20, 16, 12, 8, 4].map((h) => ({ t: hoursAgo(h), values: { level: h } })));

    // Chromium installs nothing from a private window, so this one has a profile.
    const profile = mkdtempSync(join(tmpdir(), "forewarn-profile-"));
    cleanUp.push(() => rmSync(profile, { recursive: true }));
    const device = { viewport: { width: 390, height: 800 }, hasTouch: true, isMobile: true };
    context = await chromium.launchPersistentContext(profile, { executablePath: findProgram("chromium"), ...device });
    cleanUp.push(() => context.close());
    await context.request.post(`${cloud.url}/api/v1/session`, { data: { name: "admin", password } });
    page = await context.newPage();
  });

  after(async () => {
    for (const step of cleanUp.reverse()) await step();
  });

  test("Chromium can install the dashboard, and nothing that lacks its manifest", async () => {
    const devtools = await context.newCDPSession(page);
    const obstacles = async () => (await devtools.send("Page.getInstallabilityErrors")).installabilityErrors;
    await open("/healthz");
    assert.notDeepEqual(await obstacles(), []);
    await open("/");
    await see("north");
    assert.deepEqual(await obstacles(), []);
    const { icons } = JSON.parse((await devtools.send("Page.getAppManifest")).data ?? "") as {
      icons: { src: string }[];
    };
    for (const { src } of icons)
      assert.equal((await fetch(new URL(src, cloud.url))).headers.get("content-type"), "image/png");
  });

  test("the menu works by keyboard, and the count of alarms follows them", async () => {
    await button("Menu").press("Enter");
    await page.keyboard.press("Escape");
    await link("Alarms").waitFor({ state: "hidden" });
    for (const key of ["Enter", "Tab", "Tab", "Tab", "Enter"]) await page.keyboard.press(key);
    await page.waitForURL("**/tickets");
    await link("Alarms").waitFor({ state: "hidden" });

    north.send(...["dry", "hot"].map((name) => ({ alarm: { name, active: true, priority: "high" } })));
    await link("2 to ack").waitFor();
    await cloud.api("POST", "/alarms/1/ack");
    await link("1 to ack").tap();
    await page.waitForURL("**/alarms?view=unacknowledged");
  });

  test("a finger reads a trend, until it touches something else", async () => {
    await open("/sites/north");
    const plot = page.locator(".trend .u-over");
    await plot.scrollIntoViewIfNeeded();
    const box = (await plot.boundingBox()) ?? assert.fail("no trend");
    const devtools = await context.newCDPSession(page);
    const touch = (type: "touchStart" | "touchMove" | "touchEnd", ...hours: number[]) =>
      devtools.send("Input.dispatchTouchEvent", {
        type,
        touchPoints: hours.map((h) => ({ x: box.x + box.width * (1 - h / 24), y: box.y + 30 })),
      });
    const shows = (value: number) =>
      page
        .locator(".tooltip")
        .getByText(new RegExp(`^${value}\\b(?!-)`))
        .waitFor();
    await touch("touchStart", 16);
    await shows(16);
    for (const h of [12, 8]) await touch("touchMove", h);
    await touch("touchEnd");
    await shows(8);
    await page.getByRole("heading", { name: "Trends" }).tap();
    await page.locator(".tooltip").waitFor({ state: "detached" });
  });

  test("a tag is put on many sites, renamed and taken off one", async () => {
    await open("/admin/tags");
    await page.getByLabel("All 2 found").check();
    await page.getByLabel("Tag to add or remove").fill("hill");
    await button("Add to 2 sites").click();
    await button("Rename hill").click();
    await page.getByLabel("New name").fill("ridge");
    await button("Rename tag").click();
    await button("Rename ridge").waitFor();
    await page.getByLabel("Search sites").fill("sou");
    await page.getByLabel("Tag to add or remove").fill("ridge");
    await button("Remove from 1 site").click();
    await link("1 site").waitFor();
    assert.match(await read("/sites/north"), /"tags":\["ridge"\]/);
  });

  test("a site is revoked, and reinstated with a new password", async () => {
    await link("Sites").click();
    await button("Revoke north").click();
    await button("Revoke site").click();
    await see(/^Revoked$/);
    await north.disconnect();
    await button("Reinstate north").click();
    await button("Reinstate site").click();
    await page.getByText("Or edit the site file").click();
    const secret = /password: "(.+)"/.exec(await page.locator("details pre").innerText())?.[1];
    const again = cloud.device("north", secret ?? assert.fail("no password"));
    await eventually(async () => {
      again.send({ values: { level: 1 } });
      await page.getByText("The gateway is connected again").waitFor({ timeout: 500 });
    });
  });

  test("retention says what it will delete before it does", async () => {
    await link("Retention").click();
    await page.getByLabel("Events (").fill("30");
    await button("Review the change").click();
    await see("No readings will be deleted");
    await see(/^1 event from before .* will be deleted for good/);
    assert.match(await read("/events?type=state"), /in service/);
    await button("Save and delete").click();
    await see("and events for 30 days");
    await eventually(async () => assert.doesNotMatch(await read("/events?type=state"), /in service/));
  });

  test("a user changes their password, and the audit log tells the story", async () => {
    await button("Menu").click();
    await link("admin · admin").click();
    await page.getByLabel("Present password").fill("a wrong guess");
    for (const label of ["New password (", "New password again"])
      await page.getByLabel(label).fill("a better password");
    await button("Change password").click();
    await see("That is not your present password");
    await page.getByLabel("Present password").fill(password);
    await button("Change password").click();
    await see("Your password has been changed");
    await open("/admin/audit?who=admin");
    for (const text of ["Refused (403)", "Change own password", "events 30 days", "Revoke a site", "Sign in from"]) {
      await see(text);
    }
  });
});
