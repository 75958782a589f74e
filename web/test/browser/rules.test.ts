// A freshly enrolled gateway is set up by clicking: a device from a register map, a rule that fires, an output.
import assert from "node:assert/strict";
import { execFileSync, spawn, spawnSync, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { after, before, suite, test } from "node:test";
import type { Browser, Locator, Page } from "playwright-core";
import { launchChromium } from "../chromium.mjs";
import { sentByTwo } from "./clicks";
import { Cloud, eventually, missingPeers } from "./cloud";

const password = "correct horse battery";
const markup = `<b>Tank "1": too full</b> # check`;
const registerMap = `Tank controller
Register;Name;Type;Multiplier;Unit
40001;Level;U16;0,1;m
40002;Flow;U16;1;l/s
40003;Serial number;String;;
40005;Pressure;U16;1;
00001;Horn;Bool;;
`;

const root = join(import.meta.dirname, "../../..");
/** The system's own interpreter, the one that sees Debian's packages. */
const python = "/usr/bin/python3";

function missing(): string | false {
  if (spawnSync(python, ["-c", "import pymodbus"]).status === 0) return missingPeers();
  if (process.env.CI) throw new Error("pymodbus is not installed");
  return "pymodbus is not installed";
}

/** A pymodbus server, whose tables are read and changed through its stdin. */
class Tank {
  readonly server = spawn(
    python,
    ["-c", readFileSync(join(root, "internal/testpeer/pymodbus.py"), "utf8"), "tcp", "127.0.0.1", "1"],
    { stdio: ["pipe", "pipe", "ignore"] },
  );
  private readonly lines = createInterface(this.server.stdout)[Symbol.asyncIterator]();

  async answer(): Promise<{ port: number; values: number[] }> {
    return JSON.parse(String((await this.lines.next()).value)) as { port: number; values: number[] };
  }

  /** Writes from address 0, if there are values, and reads back. */
  async access(table: string, ...values: number[]): Promise<number[]> {
    this.server.stdin.write(`${JSON.stringify({ unit: 1, table, address: 0, values, count: 1 })}\n`);
    return (await this.answer()).values;
  }
}

const button = (within: Page | Locator, name: string) => within.getByRole("button", { name, exact: true });
const link = (within: Page | Locator, name: string) => within.getByRole("link", { name, exact: true });
const group = (within: Page | Locator, name: string) => within.getByRole("group", { name, exact: true }).first();
const choice = (within: Page | Locator, name: string) => within.getByRole("combobox", { name, exact: true });
const box = (within: Page | Locator, name: string) => within.locator(`input[aria-label="${name}"]`);
const see = (within: Page | Locator, text: string) => within.getByText(text).first().waitFor();

suite("setting a site up", { skip: missing() }, () => {
  let cloud: Cloud, browser: Browser, page: Page, gateway: ChildProcess, tank: Tank, port: number;
  const cleanUp: (() => unknown)[] = [];
  const faults: string[] = [];

  const signIn = async (role: string) => {
    await cloud.api("POST", "/users", { name: role, password, role });
    const opened = await browser.newPage({ viewport: { width: 1440, height: 900 } });
    opened.on("pageerror", (error) => faults.push(error.message));
    await opened.request.post(`${cloud.url}/api/v1/session`, { data: { name: role, password } });
    await opened.goto(`${cloud.url}/sites/tower`);
    return opened;
  };
  const fitsAPhone = async (name: string) => {
    await page.setViewportSize({ width: 390, height: 800 });
    await eventually(async () =>
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 390, name),
    );
    await page.setViewportSize({ width: 1440, height: 900 });
  };
  const send = async (difference: string) => {
    const dialog = page.getByRole("dialog");
    await see(dialog, difference);
    await fitsAPhone("review");
    assert.deepEqual(await sentByTwo(button(dialog, "Send to 1 site")), ["POST /rollouts"]);
    await dialog.waitFor({ state: "detached" });
    await page.getByRole("link", { name: /^Revision \d+$/ }).waitFor();
    await see(page, "1 applied");
  };
  const sendDraft = async (difference: string) => {
    await button(page, "Review and send").click();
    await send(difference);
  };
  const activeAlarms = async () =>
    ((await (await cloud.api("GET", "/sites/tower")).json()) as { alarms: { text: string }[] }).alarms.map(
      (a) => a.text,
    );
  /** Sets the level, and waits for the cloud to have it. */
  const fill = async (metres: number) => {
    await tank.access("holding", metres * 10, 7);
    await eventually(async () => {
      const { values } = (await (await cloud.api("GET", "/sites/tower")).json()) as {
        values: Record<string, { v: number }>;
      };
      assert.equal(values["tank.level"]?.v, metres);
    });
  };

  before(async () => {
    const folder = mkdtempSync(join(tmpdir(), "forewarn-gateway-"));
    cleanUp.push(() => rmSync(folder, { recursive: true }));
    const program = join(folder, "gateway");
    execFileSync("go", ["build", "-o", program, "./cmd/gateway"], { cwd: root });
    cloud = await Cloud.create();
    cleanUp.push(() => cloud.remove());
    tank = new Tank();
    cleanUp.push(() => tank.server.kill("SIGKILL"));
    ({ port } = await tank.answer());
    const { enroll } = (await (await cloud.api("POST", "/sites", { id: "tower" })).json()) as { enroll: string };
    execFileSync(program, enroll.split(" ").slice(1), { cwd: folder, stdio: "pipe" });
    gateway = spawn(program, ["run", "--config", "site.yaml"], { cwd: folder, stdio: "ignore" });
    cleanUp.push(() => gateway.kill("SIGKILL") && once(gateway, "exit"));
    browser = await launchChromium();
    cleanUp.push(() => browser.close());
    page = await signIn("operator");
  });

  after(async () => {
    for (const step of cleanUp.reverse()) await step();
    assert.deepEqual(faults, []);
  });

  test("a site with no buses gets a device from a register map", async () => {
    await link(page, "Set up rules and devices").click();
    await see(page, "This site reads nothing yet");
    await button(page, "Add device").click();
    await box(page, "Register map").setInputFiles({
      name: "tank.csv",
      mimeType: "text/csv",
      buffer: Buffer.from(registerMap),
    });
    await button(page, "Add to draft").click();
    await see(page, "say how it counts");
    await choice(page, "Addresses count").selectOption("modicon");
    await page.getByText(/rows? not used/).click();
    await see(page, "Row 5");
    await page.getByRole("checkbox", { name: "pressure" }).uncheck();
    await box(page, "Name").fill("tank");
    await choice(page, "Connected by").selectOption("tcp");
    await box(page, "Address").fill("no such address");
    await button(page, "Add to draft").click();
    await see(group(page, "Address"), "is not host:port");
    await fitsAPhone("device");
    await box(page, "Address").fill(`127.0.0.1:${port}`);
    await button(page, "Add to draft").click();
    await sendDraft("{name: level, holding: 0, type: uint16, scale: 0.1, unit: m");
    await fitsAPhone("rollout");
  });

  test("the site file shows a mistake by its line, and takes a change", async () => {
    await link(page, "Site file").click();
    const file = page.getByLabel("Text of the site file");
    const text = await file.inputValue();
    await file.fill(`${text}nmae: Tower\n`);
    await button(page, `Line ${text.split("\n").length}`).waitFor();
    await see(page, 'did you mean "name"?');
    await link(page, "Revisions").click();
    await link(page, "Site file").click();
    assert.equal(await file.inputValue(), `${text}nmae: Tower\n`);
    assert.doesNotMatch(await page.evaluate(() => JSON.stringify(sessionStorage)), /nmae/);
    await fitsAPhone("file");
    await file.fill(text.replace("cloud:\n", "cloud:\n  send_every: 0 # a wired link\n"));
    await sendDraft("send_every: 0");
  });

  test("a draft waits for its author, and does not pass to the next user", async () => {
    await cloud.api("POST", "/users", { name: "next", password, role: "operator" });
    await cloud.api("POST", "/users", { name: "author", password, role: "operator" });
    const shared = await browser.newPage({ viewport: { width: 1440, height: 900 } });
    const enter = async (name: string) => {
      await shared.getByLabel("Name").fill(name);
      await shared.getByLabel("Password").fill(password);
      await button(shared, "Sign in").click();
    };
    const drafts = async () => {
      await link(shared, "Site file").click();
      const typed = await shared.getByLabel("Text of the site file").inputValue();
      await link(shared, "Rules").click();
      await button(shared, "Add output").waitFor();
      return [typed === "# mine", await button(shared, "Review and send").isVisible()];
    };
    await shared.goto(`${cloud.url}/sites/tower/setup`);
    await enter("author");
    await button(shared, "Add output").click();
    await choice(shared, "Point").selectOption("tank.horn");
    await button(shared, "Add to draft").click();
    await link(shared, "Site file").click();
    await shared.getByLabel("Text of the site file").fill("# mine");
    for (const [name, kept] of [
      ["author", true],
      ["next", false],
      ["author", false],
    ] as const) {
      await button(shared, "Sign out").click();
      await enter(name);
      assert.deepEqual(await drafts(), [kept, kept], name);
    }
    await shared.close();
  });

  test("a rule built by clicking is replayed, sent, and fires on the gateway", async () => {
    for (const metres of [2, 9, 2, 9, 2]) await fill(metres);
    await link(page, "Rules").click();
    await see(page, "3 points from tank.profile.yaml");
    await button(page, "Add alarm").click();
    const when = group(page, "Raise when");
    await choice(when, "Point").selectOption("tank.level");
    await box(when, "Limit").fill("8");
    assert.equal(await box(page, "Text when raised").getAttribute("placeholder"), "Level is high");
    await button(page, "With hysteresis").click();
    await box(page, "Hysteresis").fill("1.5");
    await see(page, "once Level is below 6.5 m");
    await see(page, "level_high would have fired 2 times in the last 7 days");
    await button(page, "On a condition").click();
    await button(when, "Add a group").click();
    const either = group(when, "Group");
    await choice(either, "Point").first().selectOption("tank.flow");
    await choice(either, "Comparison").first().selectOption("is at least");
    await choice(either, "Point").last().selectOption("tank.horn");
    await button(page, "High").click();
    await box(page, "Text when raised").fill(markup);
    await box(page, "Delay").fill("99");
    await choice(page, "Delay: unit").selectOption("days");
    await group(page, "Delay").getByRole("alert").waitFor();
    await box(page, "Delay").fill("1");
    await choice(page, "Delay: unit").selectOption("ms");
    await see(page, "would have fired 2 times");
    await fitsAPhone("editor");
    await button(page, "Add to draft").click();

    await button(page, "Add output").click();
    await choice(page, "Point").selectOption("tank.horn");
    await button(page, "Add to draft").click();
    await button(page, "Add asset").click();
    await box(page, "Name").fill("pump");
    await choice(group(page, "Forced outage"), "Point").selectOption("tank.horn");
    await choice(group(page, "In service"), "Point").selectOption("tank.flow");
    await box(group(page, "In service"), "Limit").fill("0");
    await button(page, "Move up").click();
    await see(page, "Starts");
    await fitsAPhone("asset");
    await button(page, "Add to draft").click();
    await see(page, "Level is above 8 m and (Flow is at least 7 l/s or Horn is on)");
    assert.match(await page.locator(".diff").innerText(), /in_service: "tank.flow > 0"\n.*forced_outage: tank.horn/);
    await see(page, "would have fired 2 times");
    await fitsAPhone("draft");
    await sendDraft('when: "tank.level > 8 and (tank.flow >= 7 or tank.horn)"');

    assert.deepEqual(await activeAlarms(), []);
    await fill(9);
    await link(page, "tower").first().click();
    await see(page, markup);
    await fill(7);
    assert.deepEqual(await activeAlarms(), [markup]);
    await fill(6);
    await eventually(async () => assert.deepEqual(await activeAlarms(), []));
  });

  test("an output is switched only once that is confirmed", async () => {
    const outputs = page.getByRole("region", { name: "Outputs" });
    await outputs.getByText("Off", { exact: true }).waitFor();
    await button(outputs, "Switch on").click();
    await see(page.getByRole("dialog"), "This operates equipment");
    await page.keyboard.press("Enter");
    await button(page.getByRole("dialog"), "Cancel").click();
    assert.deepEqual(await (await cloud.api("GET", "/sites/tower/commands")).json(), { commands: [] });
    assert.deepEqual(await sentByTwo(button(outputs, "Switch on")), []);
    assert.equal((await sentByTwo(button(page, "Yes, switch on"))).length, 1);
    await see(outputs, "Done");
    await outputs.getByText("On", { exact: true }).waitFor();
    assert.deepEqual(await tank.access("coil"), [1]);
    await see(page.getByRole("region", { name: "Gateway" }), "Outbox");
    await fitsAPhone("site");
  });

  test("a viewer can look and replay, but not change", async () => {
    const viewer = await signIn("viewer");
    await viewer.getByRole("region", { name: "Outputs" }).getByText("On", { exact: true }).waitFor();
    assert.equal(await button(viewer, "Switch off").count(), 0);
    await link(viewer, "Set up rules and devices").click();
    await link(viewer, "level_high").click();
    await see(viewer, "Present rules: 3 times");
    assert.equal(await button(viewer, "Add to draft").count(), 0);
    await viewer.close();
  });

  test("a revision is rolled back", async () => {
    await page.goto(`${cloud.url}/sites/tower/setup/revisions`);
    const revision = (n: number) => page.getByRole("listitem", { name: `Revision ${n}` });
    await button(revision(2), "Roll back").click();
    await see(page.getByRole("dialog"), "unknown point");
    assert.ok(await button(page, "Send to 0 sites").isDisabled());
    await page.keyboard.press("Escape");
    await button(revision(4), "Difference").click();
    await see(revision(4), "name: level_high");
    await fitsAPhone("revisions");
    await button(revision(4), "Roll back").click();
    await send("name: level_high");
    await link(page, "Rules").click();
    await see(page, "None yet; raised while");
  });
});
