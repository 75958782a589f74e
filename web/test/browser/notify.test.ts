// An admin sets up notifications by clicking. A fault then runs its whole course, to the corrected index.
import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { after, before, suite, test } from "node:test";
import type { Browser, Locator, Page } from "playwright-core";
import { launchChromium } from "../chromium.mjs";
import { sentByTwo } from "./clicks";
import { Cloud, eventually, missingPeers, type Device } from "./cloud";

const password = "correct horse battery";
const token = "provider-token-1234";
const [crew, manager] = ["+447700900111", "+447700900222"];
const markup = `<img src=x onerror="document.title='run'"><b>Pump tripped</b>`;
const start = Date.now();
const hoursAgo = (h: number) => new Date(start - h * 3_600_000).toISOString();
const state = (is: string) => ({ state: { asset: "pump1", is } });
const trip = (active: boolean) => ({ alarm: { name: "trip", active, priority: "high", text: markup } });

const button = (within: Page | Locator, name: string) => within.getByRole("button", { name, exact: true });
const see = (within: Page | Locator, words: string) => within.getByText(words).first().waitFor();
const fits = async (page: Page) =>
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), page.viewportSize()?.width);

suite("notifications", { skip: missingPeers() }, () => {
  let cloud: Cloud, browser: Browser, desk: Page, phone: Page, site: Device, services: string, signingKey: string;
  const cleanUp: (() => unknown)[] = [];
  const faults: string[] = [];
  const hooks: { headers: IncomingHttpHeaders; body: string }[] = [];
  const texts: URLSearchParams[] = [];
  const textsTo = (to: string) => texts.filter((sms) => sms.get("To") === to).map((sms) => sms.get("Body") ?? "");

  // A webhook's receiver, and an SMS provider that answers as Twilio does.
  const server = createServer((request, response) => {
    void text(request).then((body) => {
      if (request.url === "/hook") {
        hooks.push({ headers: request.headers, body });
        response.writeHead(204).end();
      } else if (request.headers.authorization === `Basic ${btoa(`AC1:${token}`)}`) {
        texts.push(new URLSearchParams(body));
        response.writeHead(201).end(`{"sid": "SM1", "status": "queued"}`);
      } else {
        response.writeHead(401).end(`{"code": 20003, "message": "Authenticate", "status": 401}`);
      }
    });
  });

  const signIn = async (role: string, width: number) => {
    await cloud.api("POST", "/users", { name: role, password, role });
    const page = await browser.newPage({ viewport: { width, height: 900 } });
    page.on("pageerror", (error) => faults.push(error.message));
    await page.request.post(`${cloud.url}/api/v1/session`, { data: { name: role, password } });
    return page;
  };
  const saveDialog = async () => {
    await fits(desk);
    await button(desk.getByRole("dialog"), "Save").click();
    await desk.getByRole("dialog").waitFor({ state: "hidden" });
  };

  before(async () => {
    await once(server.listen(0, "127.0.0.1"), "listening");
    cleanUp.push(() => server.close());
    services = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    cloud = await Cloud.create();
    cleanUp.push(() => cloud.remove());
    browser = await launchChromium();
    cleanUp.push(() => browser.close());
    site = await cloud.addSite("well");
    await cloud.api("PATCH", "/sites/well", { tags: ["north"] });
    desk = await signIn("admin", 1440);
    phone = await signIn("operator", 390);
  });

  after(() => Promise.all(cleanUp.map((step) => step())));

  test("a channel's test shows the real outcome, and its secret never comes back", async () => {
    await desk.goto(`${cloud.url}/notifications`);
    await see(desk, "the cloud tells nobody");
    await fits(desk);
    await desk.getByRole("link", { name: "Set up a channel" }).click();
    await button(desk, "Add a channel").click();
    await desk.getByLabel("Kind").selectOption("twilio");
    await desk.getByLabel("Name", { exact: true }).fill("Texts");
    await desk.getByLabel("Account SID").fill("AC1");
    await desk.getByLabel("Auth token").fill("mistyped");
    await desk.getByLabel("Sender’s number").fill("+447700900001");
    await desk.getByText("More settings").click();
    await desk.getByLabel("Base URL").fill(services);
    await saveDialog();
    await see(desk, services);

    const sendTest = async (outcome: string) => {
      await desk.getByLabel("Phone number").fill("+44 7700 900999");
      assert.equal((await sentByTwo(button(desk, "Send a test"))).length, 1);
      await see(desk.locator(".notify-test"), outcome);
      await fits(desk);
    };
    await button(desk, "Test…").click();
    await sendTest("HTTP 401: error 20003: Authenticate");
    await button(desk, "Edit…").click();
    assert.equal(await desk.getByLabel("Auth token").inputValue(), "");
    await desk.getByLabel("Auth token").fill(token);
    await saveDialog();
    await sendTest("Delivered");
    assert.equal(textsTo("+447700900999").length, 1);

    await button(desk, "Add a channel").click();
    await desk.getByLabel("Kind").selectOption("webhook");
    await desk.getByLabel("Name", { exact: true }).fill("Control room");
    await desk.getByLabel("URL", { exact: true }).fill(`${services}/hook`);
    signingKey = await desk.locator(".copyable pre").innerText();
    await saveDialog();
  });

  test("a route and a digest are built by clicking", async () => {
    await desk.getByRole("link", { name: "Set up a route" }).click();
    await button(desk, "Add a route").click();
    await desk.getByLabel("Name", { exact: true }).fill("North crew");
    for (const priority of ["Low", "Medium"]) await desk.getByLabel(priority).uncheck();
    await desk.getByLabel("north", { exact: true }).check();
    await button(desk, "Only in certain hours").click();
    for (const day of ["Sat", "Sun"]) await desk.getByLabel(day, { exact: true }).check();
    await desk.getByLabel("Until").fill("08:00");
    const step = (n: number) => desk.getByRole("group", { name: `Step ${n}` });
    await step(1).getByLabel("Phone number").fill(crew);
    await button(step(1), "Add a recipient").click();
    await step(1).getByLabel("Channel").last().selectOption("Control room");
    for (const [n, minutes, to] of [
      [2, "0.05", manager],
      [3, "60", "+447700900333"],
    ] as const) {
      await button(desk, "Add a step to escalate").click();
      await step(n).getByRole("spinbutton").fill(minutes);
      await step(n).getByLabel("Phone number").fill(to);
    }
    await saveDialog();
    for (const words of ["High alarms at sites tagged north", "Every day, 08:00 to 08:00 next day"])
      await see(desk, words);
    await fits(desk);

    await button(desk, "Digests").click();
    await button(desk, "Add a digest").click();
    await desk.getByLabel("Name", { exact: true }).fill("Weekly figures");
    await desk.getByLabel("When").selectOption("mon");
    await desk.getByLabel("Phone number").fill("+447700900444");
    await saveDialog();
    await see(desk, "Every Monday at 07:00");
  });

  test("a fault is notified, escalated, acknowledged and ticketed, which corrects the index", async () => {
    site.send({ t: hoursAgo(10), ...state("in_service") });
    // The link was down when the pump tripped, and the site has only now caught up.
    site.send({ t: hoursAgo(2), ...state("forced_outage"), ...trip(true) }, { values: { flow: 0 } });
    await eventually(() => assert.equal(textsTo(manager).length, 1));
    const [first = ""] = textsTo(crew);
    assert.ok(first.startsWith(`HIGH well: ${markup}\nRaised `), first);
    assert.match(textsTo(manager).join(), /Nobody has acknowledged it/);
    const { headers, body } = await eventually(() => hooks[0] ?? assert.fail("no webhook"));
    const mac = createHmac("sha256", Buffer.from(signingKey.replace("whsec_", ""), "base64"));
    mac.update([headers["webhook-id"], headers["webhook-timestamp"], body].join("."));
    assert.equal(headers["webhook-signature"], `v1,${mac.digest("base64")}`);

    await phone.goto(first.split("\n").at(-1) ?? "");
    const told = phone.getByRole("region", { name: "Who was told" });
    for (const words of [crew, manager, "Escalated", "Step 3 of North crew follows"]) await see(told, words);
    await fits(phone);
    await button(phone, "Acknowledge").click();
    await told.getByText("Step 3").waitFor({ state: "hidden" });

    const figures = async () => {
      const answer = await cloud.api("GET", `/sites/well/assets/pump1/indices?from=${hoursAgo(10)}&to=${hoursAgo(0)}`);
      const { fof, pof } = (await answer.json()) as Record<string, number>;
      return { fof, pof };
    };
    await button(phone, "Open a ticket").click();
    await see(phone, "pump1: forced outage");
    site.send({ t: hoursAgo(0), ...state("in_service") }, trip(false));
    for (const to of [crew, manager]) await eventually(() => assert.match(textsTo(to)[1] ?? "", /^RESTORED well/));
    assert.deepEqual(await figures(), { fof: 20, pof: 0 });
    await button(phone, "Close…").click();
    await phone.getByLabel("Root cause").fill("Feeder work");
    await phone.getByLabel("Count the outage as").selectOption("planned_outage");
    await button(phone, "Close the ticket").click();
    await see(phone, "pump1: planned outage");
    assert.deepEqual(await figures(), { fof: 0, pof: 20 });
    await desk.goto(`${cloud.url}/indices?asset=well/pump1`);
    await see(desk, "Feeder work");
    assert.deepEqual(textsTo("+447700900333"), []);
  });

  test("an operator sees the deliveries and edits nothing", async () => {
    await phone.goto(`${cloud.url}/notifications`);
    for (const words of ["RESTORED well", markup, "Authenticate"]) await see(phone, words);
    await fits(phone);
    for (const [view, words] of [
      ["Channels", "Control room"],
      ["Routes", "North crew"],
    ] as const) {
      await button(phone, view).click();
      await see(phone, words);
      assert.equal(await phone.getByRole("button", { name: /Add|Edit|Test|Pause|Remove|Public URL…/ }).count(), 0);
    }
    assert.deepEqual(faults, []);
    for (const secret of [token, signingKey]) assert.ok(!cloud.output.includes(secret));
  });
});
