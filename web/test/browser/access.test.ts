// Who gets in and what they see, with nginx in front at /forewarn/ and an OpenID Connect provider that is not ours.
import assert from "node:assert/strict";
import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { createHmac } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, suite, test } from "node:test";
import { OAuth2Server, type MutableResponse, type MutableToken } from "oauth2-mock-server";
import type { Browser, Page } from "playwright-core";
import { launchChromium } from "../chromium.mjs";
import { Cloud, end, eventually, freePorts, missingPeers } from "./cloud";

const password = "correct horse battery";

/** RFC 6238, as a phone would. */
function codeOf(base32: string, stepsAhead: number): string {
  const bits = base32.replace(/./g, (c) => "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".indexOf(c).toString(2).padStart(5, "0"));
  const key = Buffer.from((bits.match(/.{8}/g) ?? []).map((byte) => parseInt(byte, 2)));
  const step = Buffer.alloc(8);
  step.writeUInt32BE(Math.floor(Date.now() / 30_000) + stepsAhead, 4);
  const hash = createHmac("sha1", key).update(step).digest();
  return String((hash.readUInt32BE(hash.readUInt8(19) & 15) & 0x7fffffff) % 1e6).padStart(6, "0");
}

/** Runs nginx with the very lines that the manual gives. */
function startNginx(folder: string, port: number, cloudUrl: string): ChildProcess {
  const manual = readFileSync(join(import.meta.dirname, "../../../docs/reference/access.md"), "utf8");
  const lines = /```nginx\n(.*?)```/s.exec(manual)?.[1]?.replace("http://127.0.0.1:8080", cloudUrl) ?? "";
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${folder};`);
  const server = `access_log off; ${temporary.join(" ")} server { listen 127.0.0.1:${port}; ${lines} }`;
  writeFileSync(`${folder}/conf`, `daemon off; master_process off; pid ${folder}/pid; events {} http { ${server} }`);
  return spawn("nginx", ["-e", "stderr", "-c", `${folder}/conf`], { stdio: "inherit" });
}

suite("access", { skip: missingPeers("nginx") }, () => {
  const provider = new OAuth2Server();
  const folder = mkdtempSync(join(tmpdir(), "forewarn-nginx-"));
  const faults: string[] = [];
  let cloud: Cloud, nginx: ChildProcess, browser: Browser, page: Page, root: string;
  let claims: object = {};

  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const see = (text: string | RegExp) => page.getByText(text).filter({ visible: true }).first().waitFor();
  const open = (path: string) => page.goto(root + path);

  async function signIn(name: string, path = "/"): Promise<void> {
    await page.context().clearCookies();
    await open(path);
    await page.getByLabel("Name").fill(name);
    await page.getByLabel("Password").fill(password);
    await button("Sign in").click();
  }

  async function signInAs(who: object, path = "/"): Promise<void> {
    claims = who;
    await page.context().clearCookies();
    await open(path);
    await page.getByRole("link", { name: "Use single sign-on" }).click();
  }

  before(async () => {
    const [port = 0, providerPort = 0] = await freePorts(2);
    root = `http://127.0.0.1:${port}/forewarn`;
    await provider.issuer.keys.generate("RS256");
    await provider.start(providerPort, "127.0.0.1");
    provider.issuer.url = `http://127.0.0.1:${providerPort}`;
    provider.service.on("beforeTokenSigning", (token: MutableToken) => Object.assign(token.payload, claims));
    const flags = ["--public-url", root, "--oidc-issuer", provider.issuer.url, "--oidc-client-id", "forewarn"];
    flags.push("--oidc-group", "north-ops=operator,tag:north,no-switch", "--oidc-group", "staff=viewer");
    cloud = await Cloud.create({ flags });
    nginx = startNginx(folder, port, cloud.url);
    await cloud.api("POST", "/users", { name: "admin", password, role: "admin" });
    for (const id of ["north", "zsouth"]) {
      const device = await cloud.addSite(`${id}1`);
      await cloud.api("PATCH", `/sites/${id}1`, { tags: [id] });
      const alarm = { name: "trip", active: true, priority: "high", text: `${id} tripped` };
      device.send({ state: { asset: `${id}pump`, is: "forced_outage" } }, { alarm });
    }
    await eventually(async () => assert.ok((await fetch(`${root}/healthz`)).ok));
    browser = await launchChromium();
    page = await browser.newPage();
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("response", (answer) => {
      if ([403, 404].includes(answer.status()) && !/\/(setup|config)\?/.test(answer.url())) faults.push(answer.url());
    });
  });

  after(async () => {
    await Promise.all([browser.close(), cloud.remove(), end(nginx, "SIGTERM"), provider.stop()]);
    rmSync(folder, { recursive: true });
  });

  test("an admin limits an operator to a district", async () => {
    await signIn("admin", "/admin/users");
    await button("Add user").waitFor(); // the sign-in form has a name and a password too
    await page.getByLabel("Name").fill("nora");
    await page.getByLabel("Password").fill(password);
    await page.getByLabel("Role").selectOption("operator");
    await page.getByLabel("Sees").selectOption("some");
    await button("Add user").click();
    await see("Choose a tag or a site");
    await page.getByLabel("Add a tag").selectOption("north");
    await see("now cover 1 of 2");
    await page.getByLabel("May switch outputs").uncheck();
    await button("Add user").click();
    await see("tag north; no switching");
  });

  test("who finds no trace of another, on any page of the menu", async () => {
    let received = "";
    page.on("websocket", (socket) => socket.on("framereceived", ({ payload }) => (received += payload.toString())));
    await signIn("nora");
    await see("north tripped");
    const menu = await page.locator("header nav a").evaluateAll((all) => all.map((a) => (a as HTMLAnchorElement).href));
    assert.ok(menu.length > 4 && menu.every((href) => href.startsWith(root)), menu.join());
    for (const href of [...menu, `${root}/sites/north1`, `${root}/alarms/1`, `${root}/account`]) {
      await page.goto(href);
      await page.locator("main h1").waitFor();
      await eventually(async () => assert.equal(await page.getByText("Loading…").count(), 0));
      received += await page.content();
    }
    assert.match(received, /"snapshot"/);
    assert.doesNotMatch(received, /zsouth/);
    assert.deepEqual(faults, []);
  });

  test("an open page follows a change of tags", async () => {
    await page.getByRole("link", { name: "Fleet", exact: true }).click();
    await cloud.api("PATCH", "/tags", { tag: "north", add: ["zsouth1"] });
    await see("zsouth1");
    await cloud.api("PATCH", "/tags", { tag: "north", remove: ["zsouth1"] });
    await eventually(async () => assert.doesNotMatch(await page.content(), /zsouth/));
  });

  test("one-time codes are set up, and then asked for", async () => {
    await open("/account");
    await page.getByLabel("Your password", { exact: true }).fill(password);
    await button("Set up codes").click();
    const secret = await page.locator(".copyable pre").innerText();
    await page.getByLabel("One-time code", { exact: true }).fill(codeOf(secret, 0));
    await button("Turn codes on").click();
    await see("Codes are on");
    await signIn("nora");
    await page.getByLabel("One-time code").fill(codeOf(secret, 1));
    await button("Sign in").click();
    await see("north tripped");
  });

  test("the provider's groups decide role and scope, and take over no local account", async () => {
    await signInAs({ sub: "u1", preferred_username: "admin", groups: ["staff", "north-ops"] }, "/account");
    await see("You see tag north, and may not switch outputs");
    assert.equal(await page.locator("main h1").innerText(), "admin (2)");

    provider.service.once("beforeUserinfo", (info: MutableResponse) => (info.body = { sub: "u1", groups: "staff" }));
    await signInAs({ sub: "u1" }, "/account");
    await see(/role is viewer.*every site/);

    await signInAs({ sub: "u1", groups: ["left"] });
    await see("none of your groups has access");
    assert.doesNotMatch(await (await cloud.api("GET", "/users")).text(), /admin \(2\)/);
  });

  test("a token for another client, sign-in or time is refused, as is an answer that was not asked for", async () => {
    for (const wrong of [{ aud: "other" }, { nonce: "other" }, { exp: 1 }, { iss: "http://127.0.0.1:1" }]) {
      await signInAs({ sub: "u2", groups: ["staff"], ...wrong });
      await see("Single sign-on did not succeed");
    }
    claims = { sub: "u2", groups: ["staff"] };
    const toProvider = await fetch(`${root}/signin/sso`, { redirect: "manual" });
    await page.goto(toProvider.headers.get("location") ?? "");
    await see("Single sign-on did not succeed");
  });

  test("the command line makes a limited token", async () => {
    const token = execFileSync(cloud.program, ["token", "--data", cloud.data, "--role", "viewer", "--site", "zsouth1"]);
    const headers = { Authorization: `Bearer ${token.toString().trim()}` };
    const status = async (id: string) => (await fetch(`${root}/api/v1/sites/${id}`, { headers })).status;
    assert.deepEqual([await status("zsouth1"), await status("north1")], [200, 404]);
  });
});
