// What must hold on every page, against the demo with markup typed into everything that takes text.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { after, before, suite, test } from "node:test";
import type axeCore from "axe-core";
import type { Browser, Page, Request } from "playwright-core";
import { roles, type Credentials, type Role } from "../../src/api/types";
import { launchChromium } from "../chromium.mjs";
import { eventually, missingPeers } from "./cloud";
import { Contract, type OpenApi } from "./contract";
import { Demo } from "./demo";
import { watchTheGridFault } from "./diagram";
import { unzipped } from "./zip";

const axe = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");
const password = "correct horse battery";
const markup = (what: string) => `=<marquee onstart="run()">${what}</marquee>&amp;`;
const hoursAgo = (h: number) => new Date(Date.now() - h * 3_600_000).toISOString();
const desktop = { width: 1440, height: 1000 };
const phone = { width: 390, height: 800 };

interface View {
  path: string;
  role?: Role;
  /** Whose markup it must show as text. */
  shows?: string[];
}

/** The buttons and links that only a role may have. Each must be on some page for that role. */
const controls: Record<string, RegExp[]> = {
  operator: [
    /^Acknowledge/,
    /^Shelve(?!d)/,
    /^Add (a )?device/,
    /^New ticket/,
    /^Edit$/,
    /^Edit the diagram/,
    /^New model/,
    /^Manage tags/,
    /^Notify$/,
    /^Rename /,
  ],
  admin: [/^Admin$/, /^Add site/, /^Revoke /, /^Add user/, /^Create token/, /^Add a channel/, /^Add a route/],
};

suite("every page", { skip: missingPeers() }, () => {
  const demo = new Demo();
  const faults: string[] = [];
  const loading = new Set<Request>();
  let browser: Browser | undefined, contract: Contract, views: View[], gridFault: Promise<void>;

  async function call<T>(method: string, route: string, body?: object): Promise<T> {
    const response = await demo.api(method, route, body);
    const answer: unknown = response.status === 204 ? undefined : await response.json();
    contract.check({ method, url: new URL(response.url), body, status: response.status, answer });
    return answer as T;
  }

  /** Fills the pages that the demo leaves empty, and lists every view. */
  async function seed(): Promise<View[]> {
    type Id = { id: number };
    for (const role of roles) await call("POST", "/users", { name: role, password, role });
    await call("POST", "/users", { name: markup("user"), password, role: "viewer" });
    await call("POST", "/tokens", { name: markup("token"), role: "viewer" });
    const login = await call<Credentials>("POST", "/sites", { id: "odd" });
    const state = (is: string) => ({ state: { asset: "pump1", is } });
    const describe = { name: markup("site"), tags: [markup("tag")], assets: [{ name: "pump1", kind: "pump" }] };
    demo
      .device("odd", login.password, login.url)
      .send(
        { t: hoursAgo(9), describe },
        { t: hoursAgo(9), ...state("in_service") },
        { t: hoursAgo(2), start: { asset: "pump1", ok: false } },
        { values: { level: 1 } },
        { alarm: { name: "held", active: true, priority: "low", text: markup("held") } },
        { alarm: { name: "trip", active: true, priority: "high", text: markup("alarm") } },
      );
    const [alarm, held] = await eventually(async () => {
      const { alarms } = await call<{ alarms: Id[] }>("GET", "/alarms?site=odd");
      assert.equal(alarms.length, 2);
      return alarms.map(({ id }) => id);
    });
    await call("POST", "/alarms/holds", { alarm: held, state: "shelved", for: "8h", why: markup("why") });
    const ticket = await call<Id>("POST", "/tickets", { alarm, note: markup("note") });
    const correction = { kind: "outage", from: hoursAgo(1), cause: markup("cause"), reason: markup("reason") };
    await call("POST", "/sites/odd/assets/pump1/corrections", correction);
    await call("PUT", "/sites/odd/diagram", {
      text: `source Grid > busbar Main > breaker (closed lost) > feeder pump1 (alarm trip, show level)
        Main > isolator (hand open) > transformer T1 > feeder "<marquee>Town</marquee>"`,
    });
    await call("POST", "/storms", { tag: markup("tag"), hours: 6 });
    // The route is paused, so nothing is sent.
    const channel = await call<Id>("POST", "/notifications/channels", {
      name: markup("channel"),
      kind: "webhook",
      url: `${demo.url}/hook`,
      secret: `whsec_${btoa(password.repeat(2))}`,
    });
    const steps = [{ to: [{ channel: channel.id, to: "" }] }];
    await call("POST", "/notifications/routes", { name: markup("route"), paused: true, tags: [markup("tag")], steps });

    const { models } = await call<{ models: Id[] }>("GET", "/models");
    const { sites } = await call<{ sites: { id: string; outputs: object[]; assets: { kind?: string }[] }[] }>(
      "GET",
      "/sites",
    );
    const pump =
      sites.find(({ id, assets }) => id !== "odd" && assets[0]?.kind === "pump")?.id ?? assert.fail("no pump");
    await call("PATCH", `/sites/${pump}`, { name: markup("pump") });
    const { base } = await eventually(() => call<{ base: number }>("GET", `/sites/${pump}/setup`));
    const fields = Object.entries({ name: "odd", when: "drive.frequency > 999", raised: markup("rule") });
    const edits = [{ kind: "alarm", fields: fields.map(([key, value]) => ({ key, value })) }];
    await call("POST", `/sites/${pump}/setup/replay`, { edits });
    await call("POST", "/rollouts/preview", { site: pump, edits });
    const rollout = await call<Id>("POST", "/rollouts", {
      site: pump,
      edits,
      bases: { [pump]: base },
      comment: markup("comment"),
    });
    const model = models[0]?.id ?? assert.fail("no model");
    await call("POST", `/models/${model}/what-if`, { storm: 2 });
    const station = sites.find(({ outputs }) => outputs.length > 0)?.id ?? assert.fail("no site has outputs");

    return [
      { path: "/", shows: ["site", "alarm"] },
      { path: "/sites/odd", shows: ["site", "tag", "alarm"] },
      { path: `/sites/${pump}`, shows: ["pump"] },
      { path: `/sites/${station}` },
      { path: "/sites/odd/diagram", role: "operator", shows: ["site", "alarm"] },
      { path: "/sites/grid/diagram", role: "operator" },
      { path: `/sites/${pump}/setup`, shows: ["pump", "rule"] },
      { path: `/sites/${pump}/setup/device` },
      { path: `/sites/${pump}/setup/file` },
      { path: `/sites/${pump}/setup/revisions`, shows: ["comment"] },
      { path: `/sites/${pump}/setup/rollouts/${rollout.id}`, shows: ["pump", "comment"] },
      { path: "/alarms", shows: ["site", "alarm"] },
      { path: "/alarms?view=shelved", shows: ["held", "why"] },
      { path: "/alarms?view=history", shows: ["alarm"] },
      { path: "/alarms/statistics?site=odd", shows: ["alarm"] },
      { path: `/alarms/${alarm}`, shows: ["site", "alarm"] },
      { path: "/tickets", shows: ["alarm"] },
      { path: `/tickets/${ticket.id}`, shows: ["alarm", "note"] },
      { path: "/risk", shows: ["site", "tag"] },
      { path: "/risk/yield" },
      { path: "/risk/record" },
      { path: "/risk/trial" },
      { path: `/risk/fit?asset=${pump}/pump1` },
      ...models.map(({ id }) => ({ path: `/models/${id}` })),
      { path: `/models/${model}/edit`, role: "operator" },
      { path: "/models/new", role: "operator" },
      { path: "/indices", shows: ["site", "cause"] },
      { path: "/indices/intervals?site=odd", shows: ["cause"] },
      { path: "/indices/work", shows: ["reason"] },
      { path: "/indices/assets", shows: ["site"] },
      { path: "/indices/report" },
      { path: "/indices/sites", shows: ["site"] },
      { path: "/indices/import" },
      { path: "/notifications", role: "operator" },
      { path: "/notifications?view=routes", role: "operator", shows: ["route", "tag"] },
      { path: "/notifications?view=channels", role: "operator", shows: ["channel"] },
      { path: "/notifications?view=digests", role: "operator" },
      { path: "/events?site=odd", shows: ["site", "alarm"] },
      { path: "/events?view=chart" },
      { path: "/account" },
      { path: "/admin", role: "admin", shows: ["site"] },
      { path: "/admin/import", role: "admin" },
      { path: "/admin/templates", role: "admin" },
      { path: "/admin/templates?id=1", role: "admin" },
      { path: "/admin/tags", role: "operator", shows: ["site", "tag"] },
      { path: "/admin/users", role: "admin", shows: ["user"] },
      { path: "/admin/tokens", role: "admin", shows: ["token"] },
      { path: "/admin/retention", role: "admin" },
      { path: "/admin/updates", role: "admin", shows: ["site"] },
      { path: "/admin/audit", role: "admin", shows: ["user", "site"] },
    ];
  }

  async function watch(request: Request): Promise<void> {
    const response = await request.response();
    const url = new URL(request.url());
    if (!response || !url.pathname.startsWith("/api/")) return;
    const status = response.status();
    if (status === 403 || status >= 500) faults.push(`${request.method()} ${url.pathname}: ${status}`);
    const answer: unknown = await response.json().catch(() => undefined);
    contract.check({ method: request.method(), url, body: request.postDataJSON() ?? undefined, status, answer });
  }

  async function signIn(role: Role): Promise<Page> {
    const page = await (browser ?? assert.fail()).newPage({ viewport: desktop, reducedMotion: "reduce" });
    page.on("pageerror", (error) => faults.push(`${page.url()}: ${error.message}`));
    page.on("console", (message) => message.text().includes("Content Security") && faults.push(message.text()));
    page.on("request", (request) => loading.add(request));
    page.on("requestfailed", (request) => loading.delete(request));
    page.on(
      "requestfinished",
      (request) =>
        void watch(request)
          .catch(() => undefined)
          .finally(() => loading.delete(request)),
    );
    loading.clear();
    await page.request.post(`${demo.url}/api/v1/session`, { data: { name: role, password } });
    await page.goto(demo.url);
    return page;
  }

  /** Goes there as a link would, by way of a page that is quick to draw, and waits until all of it has loaded. */
  async function open(page: Page, path: string): Promise<void> {
    const go = (to: string) =>
      page.evaluate(`history.pushState(null, "", "${to}"); dispatchEvent(new Event("popstate"))`);
    await go("/nowhere");
    await page.getByText("There is no such page").waitFor();
    await go(path);
    await eventually(async () => {
      await page.waitForTimeout(100);
      const busy = page.locator('main [aria-busy="true"]').or(page.getByText(/^Loading…$|^There is no such page$/));
      assert.equal((await busy.count()) + loading.size, 0, `${path} is still loading`);
    });
  }

  async function inaccessible(page: Page): Promise<string[]> {
    if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe);
    const found: string[] = [];
    for (const colorScheme of ["dark", "light"] as const) {
      await page.emulateMedia({ colorScheme });
      await page.locator(`html[data-theme="${colorScheme}"]`).waitFor();
      // Only colours differ between the themes.
      const runOnly = colorScheme === "dark" ? ["color-contrast", "link-in-text-block"] : undefined;
      const violations = await page.evaluate(async (runOnly) => {
        const { axe } = window as unknown as { axe: typeof axeCore };
        return (await axe.run({ runOnly, resultTypes: ["violations"] })).violations;
      }, runOnly);
      for (const { id, impact, nodes } of violations) {
        if (impact === "serious" || impact === "critical") found.push(`${colorScheme} ${id}: ${nodes[0]?.html ?? ""}`);
      }
    }
    return found;
  }

  async function tooWide(page: Page): Promise<string[]> {
    await page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))");
    const width = await page.evaluate(() => document.documentElement.scrollWidth);
    return width > (page.viewportSize()?.width ?? 0) ? [`is ${width} px wide`] : [];
  }

  async function misread(page: Page, shows: string[] = []): Promise<string[]> {
    const text = await page.evaluate(() => {
      const main = document.querySelector("main")?.cloneNode(true) as Element;
      main.querySelectorAll("option").forEach((option) => option.remove());
      return main.textContent;
    });
    return [
      ...((await page.locator("marquee").count()) > 0 ? ["has made markup into an element"] : []),
      ...shows.filter((what) => !text.includes(markup(what))).map((what) => `lacks the text of the ${what}`),
    ];
  }

  async function labels(page: Page): Promise<string[]> {
    return page.locator("button, a").evaluateAll((all) => all.map((it) => (it.ariaLabel ?? it.textContent).trim()));
  }

  before(async () => {
    await demo.start();
    contract = new Contract((await (await demo.api("GET", "/openapi.json")).json()) as OpenApi);
    views = await seed();
    browser = await launchChromium();
    // Watched while the other tests run, so that none waits for it.
    const watcher = await browser.newPage({ viewport: phone, reducedMotion: "reduce" });
    await watcher.request.post(`${demo.url}/api/v1/session`, { data: { name: "viewer", password } });
    gridFault = watchTheGridFault(demo, watcher).finally(() => watcher.close());
    gridFault.catch(() => undefined); // its own test reports it
  });

  after(() => Promise.all([browser?.close(), demo.remove()]));

  test("the checks find faults that are put there", async () => {
    const page = await signIn("viewer");
    await open(page, "/account");
    await page.locator("main").evaluate((main) => {
      main.insertAdjacentHTML("beforeend", "<button></button><p>Faint</p><marquee></marquee>");
      const faint = main.querySelector<HTMLElement>(":scope > p");
      if (faint) Object.assign(faint.style, { color: "#777", background: "#888", width: "2000px" });
    });
    const found = [...(await misread(page)), ...(await tooWide(page)), ...(await inaccessible(page))].join("\n");
    for (const fault of [/markup/, /px wide/, /dark color-contrast/, /light button-name/]) assert.match(found, fault);
    await page.close();
  });

  test("is accessible in both themes, fits a phone and keeps markup as text", async () => {
    const page = await signIn("admin");
    const problems: string[] = [];
    const seen: string[] = [];
    for (const [i, { path, shows }] of views.entries()) {
      await open(page, path);
      const found = [...(await misread(page, shows)), ...(await inaccessible(page)), ...(await tooWide(page))];
      seen.push(...(await labels(page)));
      if (process.env.SCREENSHOTS)
        await page.screenshot({ path: `${process.env.SCREENSHOTS}/${i}-desktop.png`, fullPage: true });
      await page.setViewportSize(phone);
      found.push(...(await tooWide(page)));
      if (!(await page.getByRole("link", { name: /^\d+ to ack/ }).isVisible())) found.push("hides the alarm count");
      if (process.env.SCREENSHOTS)
        await page.screenshot({ path: `${process.env.SCREENSHOTS}/${i}-phone.png`, fullPage: true });
      await page.setViewportSize(desktop);
      problems.push(...found.map((problem) => `${path} ${problem}`));
    }
    for (const control of Object.values(controls).flat()) {
      if (!seen.some((label) => control.test(label))) problems.push(`no page has ${String(control)}`);
    }
    for (const width of [1280, 1100, phone.width]) {
      await page.setViewportSize({ ...phone, width });
      problems.push(...(await tooWide(page)));
    }
    await page.getByRole("button", { name: "Menu" }).click();
    problems.push(...(await inaccessible(page)), ...(await tooWide(page)));
    if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/menu.png` });
    await page.getByRole("button", { name: "Sign out" }).click();
    await page.getByRole("button", { name: "Sign in" }).waitFor();
    problems.push(...(await inaccessible(page)));
    await page.close();
    assert.deepEqual(problems, []);
  });

  for (const role of ["viewer", "operator"] as const) {
    const above = (needed: string) => roles.indexOf(needed as Role) > roles.indexOf(role);
    test(`shows the ${role} only what it may use, and the cloud refuses the rest`, async () => {
      const page = await signIn(role);
      const problems: string[] = [];
      const seen: string[] = [];
      for (const { path, role: needed = "viewer" } of views) {
        await open(page, path);
        const refused = (await page.getByText(`needs the ${needed} role`).count()) > 0;
        if (refused !== above(needed)) problems.push(`${path} is ${refused ? "closed" : "open"}`);
        seen.push(...(await labels(page)));
      }
      for (const [needed, list] of Object.entries(controls)) {
        const wrong = list.filter((control) => seen.some((label) => control.test(label)) === above(needed));
        problems.push(...wrong.map((control) => `${above(needed) ? "has" : "lacks"} ${String(control)}`));
      }
      for (const [path, methods] of Object.entries(contract.document.paths)) {
        for (const [method] of Object.entries(methods).filter(([, operation]) => above(operation["x-role"]))) {
          const url = `${demo.url}/api/v1${path.replace(/\{\w+\}/g, "1")}`;
          if ((await page.request.fetch(url, { method })).status() !== 403) problems.push(`may ${method} ${path}`);
        }
      }
      await page.close();
      assert.deepEqual(problems, []);
    });
  }

  test("the energy chart shows the pumps apart from the hydro station", async () => {
    const page = await signIn("viewer");
    const day = hoursAgo(48).slice(0, 10);
    await open(page, `/?day=${day}`);
    const chart = page.locator("figure", { hasText: "Energy" });
    await chart.getByLabel("Kind of asset").selectOption("pump (3)");
    await chart.getByText(/^[\d.,]+ kWh$/).waitFor();
    await chart.getByLabel("Kind of asset").selectOption("All kinds");
    await chart.getByText(/^[\d.,]+ MWh$/).waitFor();
    await page.close();
  });

  test("exports keep markup as text, and never as a formula", async () => {
    const exported = (query: string) => demo.api("GET", `/indices/export?site=odd&${query}`);
    for (const [table, what] of Object.entries({ assets: "site", causes: "cause", intervals: "cause" })) {
      const csv = await (await exported(`format=csv&table=${table}`)).text();
      assert.ok(csv.includes(`"'${markup(what).replaceAll('"', '""')}"`), csv);
      const xml = unzipped(Buffer.from(await (await exported(`format=xlsx&table=${table}`)).arrayBuffer()));
      assert.match(xml, new RegExp(`<t[^>]*>=&lt;marquee onstart=[^<]+&gt;${what}&lt;/marquee&gt;&amp;amp;</t>`));
      assert.doesNotMatch(xml, /<marquee|<f>/);
    }
  });

  test("a fault at the grid station is a disturbance, a dead section and a jump in risk", () => gridFault);

  test("no script failed and no request was forbidden", () => assert.deepEqual(faults, []));

  test("every request and answer was as the OpenAPI document says", async () => {
    const pump = views[2]?.path ?? "";
    const unused = ["/tags", "/retention/preview?events_days=5", "/drift", "/tickets/settings", "/causes"];
    const ofSite = ["", "/indices", "/config", "/commands", "/revisions/1", "/revisions/2/diff"];
    for (const route of [...unused, ...ofSite.map((rest) => pump + rest)]) await call("GET", route);
    assert.deepEqual([...contract.breaches], []);
    assert.ok(contract.seen.size > 60, `only ${contract.seen.size} operations were seen`);
  });
});
