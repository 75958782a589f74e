// From an empty cloud and a spreadsheet to real gateways that follow a template and report water, as
// one district's operator sees them, and on to a site's end.
import assert from "node:assert/strict";
import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import type { Credentials, Site } from "../../src/api/types";
import type { TemplateView } from "../../src/pages/templates/types";
import { launchChromium } from "../chromium.mjs";
import { Cloud, end, eventually, freePorts, missingPeers } from "./cloud";
import { Witness } from "./witness";

const template = (port: number) => `cloud: {send_every: 1s}
buses:
  - tcp: 127.0.0.1:${port}
    devices:
      - name: meter
        points: [{name: flow, holding: 0, unit: m3/h, label: Flow}]
calculated:
  - {name: water, total: meter.flow, per: 1h, unit: m3, label: Water}
assets:
  - {name: pump, kind: pump, water: calc.water, in_service: meter.flow > 0}
alarms:
  - {name: burst, when: "meter.flow > {{limit}}", raised: Burst pipe}
modem: {serial: /dev/absent-modem, country: GB}
sms: {password: never-stored}
`;

// A site's id, name, tag and village all hold its district's name, so that any trace of it shows.
const districts = ["kuderu", "atmakur", "tadpatri"];
const idOf = (i: number) => `${districts[i % 3] ?? ""}-${i}`;
const [ours, keeper, other, late] = [idOf(0), idOf(1), idOf(2), idOf(5)];
const elsewhere = /atmakur|tadpatri/i;

function spreadsheet(zone: string): Buffer {
  const rows = Array.from({ length: 300 }, (_, i) => {
    const district = districts[i % 3] ?? "";
    const place = `${14 + i / 100},77.6,${i === 7 ? zone : "Asia/Kolkata"}`;
    return `${idOf(i)},Pump ${i} of ${district},${district},${place},${i === 1 ? 4500 : ""},5 kW,Old ${district}`;
  });
  return Buffer.from(["Id,Name,Tags,Latitude,Longitude,Time zone,Limit,Rating,Village", ...rows].join("\r\n"));
}

test(
  "300 imported sites follow a template, report water, and are hidden from another district",
  { skip: missingPeers() },
  async (t) => {
    const cloud = await Cloud.create();
    const folder = mkdtempSync(join(tmpdir(), "forewarn-templates-"));
    const browser = await launchChromium();
    const gateways: ChildProcess[] = [];
    // A flow meter on Modbus TCP, whose one register holds 3600 m3/h: a cubic metre each second.
    const meter = createServer((socket) => {
      socket.on("error", () => undefined);
      socket.on("data", (ask: Buffer) =>
        socket.write(Buffer.from([...ask.subarray(0, 5), 5, ...ask.subarray(6, 8), 2, 14, 16])),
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
    await page.getByLabel("Default of limit").fill("4000");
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
    const commands = await page.locator(".enrolments code").allTextContents();
    const began = Date.now();
    commands.slice(0, 3).forEach(commission);
    await press("I have saved them");
    await choose("Asia/Kolkata");
    await see("0 new, 0 to update, 300 unchanged, 0 refused");

    const get = async <T>(route: string) => (await (await cloud.api("GET", route)).json()) as T;
    const site = (id: string) => get<Site>(`/sites/${id}`);
    const water = async (id: string) => (await site(id)).values["calc.water"]?.v ?? 0;
    const bursts = (...ids: string[]) =>
      Promise.all(ids.map(async (id) => (await site(id)).alarms.some(({ name }) => name === "burst")));
    await page.goto(`${cloud.url}/sites/${ours}`);
    await see("The gateway has taken over the site's set-up.");
    await see("FOREWARN_SMS_PASSWORD");
    await see("5 kW");
    for (const id of [ours, keeper, other]) await eventually(async () => assert.ok((await water(id)) >= 2));
    assert.ok((await water(ours)) <= (Date.now() - began) / 1000, "more water than has flowed");
    await shoot("site-taken-over");
    await page.goto(`${cloud.url}/indices/sites`);
    await page.getByRole("columnheader", { name: "Water" }).waitFor();
    await page.getByRole("row", { name: /^Pump 0 of kuderu.* [1-9][\d.]*\sm³/ }).waitFor();
    await see("Further sites that have never connected: 297.");
    await shoot("agency-report");

    // The operator's page is open from here on, so that it gets whatever is sent while alarms are raised.
    const operator = { name: "olga", password: login.password };
    await cloud.api("POST", "/users", { ...operator, role: "operator", scope: { tags: ["kuderu"], sites: [] } });
    const theirs = new Witness(await browser.newPage(), cloud.url);
    await theirs.page.request.post(`${cloud.url}/api/v1/session`, { data: operator });
    await theirs.open("/");

    assert.deepEqual(await bursts(ours, keeper, other), [false, false, false]);
    await page.goto(`${cloud.url}/admin/templates?id=1`);
    await page.getByLabel("Default of limit").fill("1000");
    await press("Preview");
    await see("Sites that change: 2 of 300. Sites that get it once enrolled: 297.");
    await see("Sites that stay as they are, by their own values: 1.");
    await shoot("template-preview");
    await press("Send the change");
    await see(/^Version 3$/);
    commission(commands[5] ?? "");
    await eventually(async () => assert.deepEqual(await bursts(ours, keeper, other, late), [true, false, true, true]));
    const config = async (id: string) => JSON.stringify(await get(`/sites/${id}/config`));
    assert.match(await config(keeper), /flow > 4500/);
    const { sites } = await get<TemplateView>("/templates/1");
    assert.deepEqual(
      sites.filter(({ values }) => values.limit).map(({ site }) => site),
      [keeper],
    );

    await theirs.page.getByText("Burst pipe").first().waitFor();
    await theirs.look();
    const views = ["/?view=table", "/?view=map", "/events?view=disturbances", "/events", "/alarms?view=history"];
    const visited = await theirs.wander(["/", ...views, "/?q=pump+1", "/alarms?q=burst", "/events?q=burst"]);
    for (const path of ["/alarms", "/risk", "/tickets", "/indices/sites", `/sites/${ours}/setup`]) {
      assert.ok(
        visited.some((each) => each.startsWith(path)),
        `${path} is not among ${visited.join(" ")}`,
      );
    }
    const everyChannel = ["answer", "export", "frame", "page"];
    assert.deepEqual(theirs.channelsOf(/kuderu/), everyChannel);
    const traces = theirs.seen.filter(({ text }) => elsewhere.test(text));
    assert.deepEqual(
      traces.map(({ channel, from }) => `${channel} ${from}`),
      [],
    );

    // Asked for by name, another district is like one that does not exist. Only what was typed comes back.
    for (const path of ["/?q=NAME", "/alarms?q=NAME", "/events?q=NAME", "/indices?tag=NAME", "/sites/NAME-2"]) {
      const shown = async (name: string) => {
        await theirs.open(path.replace("NAME", name));
        return (await theirs.page.locator("main").innerText()).replaceAll(name, "").replace(/[\d.]+/g, "");
      };
      assert.equal(await shown("tadpatri"), await shown("nowhere"), path);
    }
    // The same search does find the others when they are not hidden.
    const admins = new Witness(page, cloud.url);
    await admins.open("/events");
    assert.deepEqual(admins.channelsOf(elsewhere), everyChannel);

    // A replacement box takes over an exception of the site's own.
    const fields = [
      { key: "name", value: "dry" },
      { key: "when", value: "meter.flow < 1" },
    ];
    await cloud.api("POST", "/rollouts", { site: keeper, bases: { [keeper]: 2 }, edits: [{ kind: "alarm", fields }] });
    await eventually(async () => assert.match(await config(keeper), /dry/));
    commission(((await (await cloud.api("POST", `/sites/${keeper}/password`)).json()) as Credentials).enroll);
    await eventually(async () => assert.match(await config(keeper), /"takeover":true.*dry/));
    await page.goto(`${cloud.url}/admin/templates?id=1&show=differ`);
    await see("Keeps its own alarms › dry");
    await shoot("template-differ");

    await theirs.open("/");
    const card = theirs.page.getByText("Pump 0 of kuderu", { exact: true }).first();
    await card.waitFor();
    await page.goto(`${cloud.url}/admin?q=${ours}`);
    await press(`Retire ${ours}`);
    await press("Retire site");
    await see("Retired sites");
    await shoot("sites-retired");
    await card.waitFor({ state: "detached" });
    await page.getByRole("link", { name: "Pump 0 of kuderu", exact: true }).click();
    await see("This site was retired on");
    await shoot("site-retired");
    await page.goBack();
    await press(`Delete ${ours}`);
    await page.getByLabel(`Type ${ours} to confirm`).fill(keeper);
    await press("Delete site for good");
    await see("nothing was deleted");
    await page.getByLabel(`Type ${ours} to confirm`).fill(ours);
    await press("Delete site for good");
    await page.getByText("Retired sites").waitFor({ state: "detached" });
    await page.goto(`${cloud.url}/sites/${ours}`);
    await see(`There is no site ${ours}`);
  },
);
