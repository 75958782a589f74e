// From an empty cloud and a spreadsheet to real gateways that follow a template, and on to a site's end.
import assert from "node:assert/strict";
import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import type { Credentials } from "../../src/api/types";
import { launchChromium } from "../chromium.mjs";
import { Cloud, end, eventually, freePorts, missingPeers } from "./cloud";

const template = (port: number) => `cloud: {send_every: 1s}
buses:
  - tcp: 127.0.0.1:${port}
    devices:
      - name: meter
        points: [{name: water, holding: 0, unit: m3}]
alarms:
  - {name: overflow, when: "meter.water > {{limit}}"}
modem: {serial: /dev/absent-modem, country: GB}
sms: {password: never-stored}
`;

function spreadsheet(zone: string): Buffer {
  const rows = Array.from({ length: 300 }, (_, i) => {
    const district = ["north", "south", "east"][i % 3] ?? "";
    return `p${i},Pump ${i},${district},${14 + i / 100},77.6,${i === 7 ? zone : "Asia/Kolkata"},${i === 1 ? 4500 : ""},5 kW`;
  });
  return Buffer.from(["Id,Name,Tags,Latitude,Longitude,Time zone,Limit,Rating", ...rows].join("\r\n"));
}

test(
  "300 sites are imported, follow a template, and one is retired and deleted",
  { skip: missingPeers() },
  async (t) => {
    const cloud = await Cloud.create();
    const folder = mkdtempSync(join(tmpdir(), "forewarn-templates-"));
    const browser = await launchChromium();
    const gateways: ChildProcess[] = [];
    // A water meter on Modbus TCP, whose one register holds 1234.
    const meter = createServer((socket) => {
      socket.on("error", () => undefined);
      socket.on("data", (ask: Buffer) =>
        socket.write(Buffer.from([...ask.subarray(0, 5), 5, ...ask.subarray(6, 8), 2, 4, 210])),
      );
    });
    t.after(async () => {
      await Promise.all([browser.close(), ...gateways.map((gateway) => end(gateway, "SIGKILL"))]);
      meter.close();
      await cloud.remove();
      rmSync(folder, { recursive: true });
    });
    const [port = 0] = await freePorts(1);
    await once(meter.listen(port, "127.0.0.1"), "listening");
    const program = join(folder, "gateway");
    execFileSync("go", ["build", "-o", program, "./cmd/gateway"], { cwd: join(import.meta.dirname, "../../..") });
    const commission = (command: string) => {
      const cwd = mkdtempSync(join(folder, "box-"));
      execFileSync(program, command.split(" ").slice(1), { cwd });
      gateways.push(spawn(program, ["run", "--config", "site.yaml"], { cwd, stdio: "ignore" }));
    };

    const login = { name: "admin", password: "correct horse battery" };
    await cloud.api("POST", "/users", { ...login, role: "admin" });
    const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
    await page.request.post(`${cloud.url}/api/v1/session`, { data: login });
    const see = (text: string | RegExp) => page.getByText(text).first().waitFor();
    const press = (name: string) => page.getByRole("button", { name, exact: true }).click();
    const shoot = async (name: string) => {
      for (const width of [390, 1440]) {
        await page.setViewportSize({ width, height: 900 });
        await page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))");
        assert.ok((await page.evaluate(() => document.documentElement.scrollWidth)) <= width, `${name} is too wide`);
        if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${width}.png` });
      }
    };

    await page.goto(`${cloud.url}/admin/templates`);
    await page.getByLabel("Name").fill("Solar pump");
    await press("Add template");
    await page.getByLabel("Text").fill(template(port));
    await page.getByLabel("Default of limit").fill("2000");
    await press("Preview");
    await press("Send the change");
    await see("Version 2");
    assert.doesNotMatch(await page.getByLabel("Text").inputValue(), /never-stored/);

    await page.getByRole("link", { name: "Import sites", exact: true }).click();
    await page.getByLabel("Template", { exact: true }).selectOption({ label: "Solar pump" });
    const choose = (zone: string) =>
      page
        .getByLabel("Spreadsheet")
        .setInputFiles({ name: "pumps.csv", mimeType: "text/csv", buffer: spreadsheet(zone) });
    await choose("India");
    await see('"India" is no time zone');
    await choose("Asia/Kolkata");
    await see("300 new, 0 to update, 0 unchanged, 0 refused");
    await shoot("import-preview");
    await press("Import sites");
    await see("Added 300");
    await shoot("import-commands");
    for (const command of (await page.locator(".enrolments code").allTextContents()).slice(0, 2)) commission(command);
    await press("I have saved them");

    await page.goto(`${cloud.url}/sites/p0`);
    await see("The gateway has taken over the site's set-up.");
    await see("FOREWARN_SMS_PASSWORD");
    await see(/^1,?234/);
    await see("5 kW");
    await shoot("site-taken-over");

    await page.goto(`${cloud.url}/admin/templates?id=1`);
    await page.getByLabel("Default of limit").fill("1000");
    await press("Preview");
    await see("Sites that change: 1 of 300.");
    await shoot("template-preview");
    await press("Send the change");
    await see(/^Version 3$/);
    const config = async (id: string) => JSON.stringify(await (await cloud.api("GET", `/sites/${id}/config`)).json());
    assert.match(await config("p0"), /water > 1000/);
    assert.match(await config("p1"), /water > 4500/);

    // A replacement box takes over an exception of the site's own.
    const fields = [
      { key: "name", value: "dry" },
      { key: "when", value: "meter.water < 1" },
    ];
    await cloud.api("POST", "/rollouts", { site: "p1", bases: { p1: 2 }, edits: [{ kind: "alarm", fields }] });
    await eventually(async () => assert.match(await config("p1"), /dry/));
    commission(((await (await cloud.api("POST", "/sites/p1/password")).json()) as Credentials).enroll);
    await eventually(async () => assert.match(await config("p1"), /"takeover":true.*dry/));
    await page.goto(`${cloud.url}/admin/templates?id=1&show=differ`);
    await see("Keeps its own alarms › dry");
    await shoot("template-differ");

    const north = { name: "north", password: login.password };
    await cloud.api("POST", "/users", { ...north, role: "operator", scope: { tags: ["north"], sites: [] } });
    const theirs = await browser.newPage();
    await theirs.request.post(`${cloud.url}/api/v1/session`, { data: north });
    await theirs.goto(cloud.url);
    await theirs.getByText("Pump 0", { exact: true }).first().waitFor();
    assert.doesNotMatch(await theirs.content(), /Pump [12]\b|>south<|>east</);

    await page.goto(`${cloud.url}/admin?q=p0`);
    await press("Retire p0");
    await press("Retire site");
    await see("Retired sites");
    await shoot("sites-retired");
    await theirs.getByText("Pump 0", { exact: true }).first().waitFor({ state: "detached" });
    await page.getByRole("link", { name: "Pump 0", exact: true }).click();
    await see("This site was retired on");
    await shoot("site-retired");
    await page.goBack();
    await press("Delete p0");
    await page.getByLabel("Type p0 to confirm").fill("p1");
    await press("Delete site for good");
    await see("nothing was deleted");
    await page.getByLabel("Type p0 to confirm").fill("p0");
    await press("Delete site for good");
    await page.getByText("Retired sites").waitFor({ state: "detached" });
    await page.goto(`${cloud.url}/sites/p0`);
    await see("There is no site p0");
  },
);
