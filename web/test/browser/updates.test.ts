// An admin updates a real gateway from the dashboard.
import assert from "node:assert/strict";
import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import type { Credentials } from "../../src/api/types";
import { launchChromium } from "../chromium.mjs";
import { Cloud, end, missingPeers } from "./cloud";
import { Contract, type OpenApi } from "./contract";

const skip = missingPeers() || (process.platform !== "linux" && "a gateway updates itself only on Linux");

test("an update is uploaded, offered, rolled back, cancelled and deleted", { skip }, async (t) => {
  const cloud = await Cloud.create();
  const folder = mkdtempSync(join(tmpdir(), "forewarn-updates-"));
  const browser = await launchChromium();
  const gateways: ChildProcess[] = [];
  t.after(async () => {
    await Promise.all([browser.close(), ...gateways.map((gateway) => end(gateway, "SIGKILL"))]);
    await cloud.remove();
    rmSync(folder, { recursive: true });
  });
  const at = (name: string) => join(folder, name);
  const run = (program: string, ...args: string[]) =>
    execFileSync(program, args, { cwd: join(import.meta.dirname, "../../..") })
      .toString()
      .trim();

  const stamp = "-X github.com/forewarn-ews/forewarn/internal/host/cli.version=1.0.0";
  run("go", "build", "-ldflags", stamp, "-o", at("gateway"), "./cmd/gateway");
  const platform = `linux/${run("go", "env", "GOARCH")}`;
  run(cloud.program, "update", "keygen", at("key"));
  writeFileSync(at("broken"), "#!/bin/sh\necho 'panic: <b>out of luck</b>' >&2\nexit 2\n");
  run(cloud.program, "update", "sign", at("broken"), "--key", at("key"), "--release", "1.1.0", "--platform", platform);

  const trusting = `updates: {keys: [${readFileSync(at("key.pub"), "utf8").trim()}]}`;
  for (const [id, updates] of Object.entries({ north: trusting, south: "" })) {
    const { url, password } = (await (await cloud.api("POST", "/sites", { id })).json()) as Credentials;
    const link = JSON.stringify({ url, password });
    writeFileSync(at(`${id}.yaml`), `site: ${id}\ntags: [pumps]\ndata: ${id}\ncloud: ${link}\n${updates}\n`);
    gateways.push(spawn(at("gateway"), ["run", "--config", at(`${id}.yaml`)], { stdio: "ignore" }));
  }
  (await cloud.addSite("meter")).send({ describe: { tags: ["pumps"], version: "7" } });
  const east = await cloud.addSite("east");
  east.send({ describe: { tags: ["pumps"], version: "1.0.0", platform } });

  const login = { name: "admin", password: "correct horse battery" };
  await cloud.api("POST", "/users", { ...login, role: "admin" });
  const page = await browser.newPage({ viewport: { width: 1440, height: 700 } });
  await page.request.post(`${cloud.url}/api/v1/session`, { data: login });
  await page.goto(`${cloud.url}/admin/updates`);
  const see = (text: string | RegExp) => page.getByText(text).first().waitFor();
  const row = (id: string) => page.getByRole("listitem").filter({ has: page.getByRole("link", { name: id }) });
  const press = (name: string | RegExp) => page.getByRole("button", { name }).click();
  const shoot = async (name: string) => {
    for (const width of [390, 1440]) {
      await page.setViewportSize({ width, height: 700 });
      await page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))");
      assert.ok((await page.evaluate(() => document.documentElement.scrollWidth)) <= width, `${name} is too wide`);
      if (process.env.SCREENSHOTS)
        await page.screenshot({ path: `${process.env.SCREENSHOTS}/updates-${name}-${width}.png`, fullPage: true });
    }
  };

  await see("No update files");
  for (const id of ["north", "south", "east", "meter"])
    await row(id)
      .getByText(/^Runs /)
      .waitFor();
  await east.disconnect();
  await page.locator("input[type=file]").setInputFiles(at("gateway"));
  await see("This is not an update file");
  await shoot("empty");
  await page.locator("input[type=file]").setInputFiles(at("broken.update"));
  await press(/^Offer 1\.1\.0/);
  await press("Every site with a tag");
  await page.getByRole("dialog").getByRole("combobox").selectOption("pumps");
  await shoot("offer");
  await press("Offer update");
  await see("Offered to 3 sites.");
  await see("Skipped meter: it has not reported a gateway that can be updated.");
  await row("south").getByText("the site file has no updates.keys").waitFor();
  await row("north").getByText("Rolled back from 1.1.0").waitFor();
  await row("north").getByText("it said: panic: <b>out of luck</b>").waitFor();
  await see("3 sites: 1 under way, 2 failed");
  await shoot("outcomes");

  const contract = new Contract((await (await cloud.api("GET", "/openapi.json")).json()) as OpenApi);
  for (const [method, route, body] of [
    ["GET", "/updates"],
    ["GET", "/update-offers"],
    ["POST", "/updates/1/offer", { site: "meter" }],
    ["POST", "/updates/1/cancel", { site: "meter" }],
  ] as const) {
    const response = await cloud.api(method, route, body);
    contract.check({
      method,
      url: new URL(response.url),
      body,
      status: response.status,
      answer: await response.json(),
    });
  }
  assert.deepEqual([...contract.breaches], []);

  await press("Under way");
  await row("north").waitFor({ state: "detached" });
  await press("Cancel east");
  await see("No sites to show");
  await press(/^Delete 1\.1\.0/);
  await press("Delete file");
  await see("No update files");
});
