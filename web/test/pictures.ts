// Takes the guides' screenshots from the demo, into docs/pictures. Names as arguments take only those.
import { join } from "node:path";
import type { Page } from "playwright-core";
import { Demo } from "./browser/demo";
import { launchChromium } from "./chromium.mjs";

interface Picture {
  path: string;
  /** Of the window, in pixels. */
  height: number;
  /** What a user does on the page before the picture is taken. */
  act?: (page: Page) => Promise<void>;
}

const demo = new Demo();

async function addSite(page: Page): Promise<void> {
  await page.getByLabel(/^Site id/).fill("site1");
  await page.getByRole("button", { name: "Add site" }).click();
  await page.getByText("forewarn-gateway enroll").waitFor();
}

async function list(): Promise<Record<string, Picture>> {
  const get = async <T>(route: string) => (await (await demo.api("GET", route)).json()) as T;
  const { sites } = await get<{ sites: { id: string; assets: { kind?: string; state: string }[] }[] }>("/sites");
  const { models } = await get<{ models: { id: number }[] }>("/models");
  const pump = sites.find(({ assets }) => assets[0]?.kind === "pump" && assets[0].state === "forced_outage");
  if (!pump || !models[0]) throw new Error("the demo has no tripped pump, or no model");
  return {
    fleet: { path: "/", height: 800 },
    map: { path: "/?view=map&at=14.72,77.58,10", height: 800 },
    alarms: { path: "/alarms", height: 560 },
    site: { path: `/sites/${pump.id}`, height: 800 },
    setup: { path: `/sites/${pump.id}/setup`, height: 640 },
    statistics: { path: "/alarms/statistics", height: 640 },
    indices: { path: "/indices", height: 1150 },
    risk: { path: "/risk", height: 720 },
    "track-record": { path: "/risk/record", height: 720 },
    model: { path: `/models/${models[0].id}`, height: 800 },
    // After the others, since it waits for the demo's first fault.
    diagram: { path: "/sites/grid", height: 1130, act: (page) => page.getByText("Dead: T2").waitFor({ timeout: 0 }) },
    // Last, or the empty site would be in the others.
    "add-site": { path: "/admin", height: 520, act: addSite },
  };
}

const browser = await launchChromium();
try {
  await demo.start([]);
  const user = { name: "operations", password: crypto.randomUUID() };
  await demo.api("POST", "/users", { ...user, role: "admin" });
  const page = await browser.newPage({ colorScheme: "light", reducedMotion: "reduce" });
  await page.request.post(`${demo.url}/api/v1/session`, { data: user });
  const wanted = process.argv.slice(2);
  for (const [name, { path, height, act }] of Object.entries(await list())) {
    if (wanted.length > 0 && !wanted.includes(name)) continue;
    await page.setViewportSize({ width: 1200, height });
    await page.goto(demo.url + path, { waitUntil: "networkidle" });
    await act?.(page);
    await page.locator('[aria-busy="true"]').first().waitFor({ state: "detached" });
    await page.getByText("Loading…").first().waitFor({ state: "detached" });
    await page.screenshot({ path: join(import.meta.dirname, `../../docs/pictures/${name}.png`) });
  }
} finally {
  await browser.close();
  await demo.remove();
}
