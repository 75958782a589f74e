// Times the fleet page with 10,000 made-up sites. Only the browser's work is measured: the websocket is replaced by
// one that hands over prepared messages, and every other request fails.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Site } from "../src/api/types";
import { blankSite } from "../src/live/state";
import { launchChromium } from "./chromium.mjs";

const now = new Date().toISOString();
const points = Array.from({ length: 17 }, (_, i) => ({ name: `drive.point_${i}`, unit: "V", every: 10 }));
const sites = Array.from({ length: 10_000 }, (_, i): Site => ({
  ...blankSite(`pump-${i}`),
  connected: i % 50 > 0,
  points,
  values: Object.fromEntries(points.map(({ name }, j) => [name, { v: ((i * 7919 + j) % 5000) / 100, t: now }])),
  assets: [{ name: "pump", state: "in_service", since: now }],
}));
const snapshot = JSON.stringify({ type: "snapshot", now, sites });
// With a scan from each site every 10 s, 500 sites change in each half second.
const change = JSON.stringify({
  type: "change",
  now,
  sites: sites.slice(0, 500).map(({ id, values }) => ({ id, values })),
});

const browser = await launchChromium();
try {
  const page = await browser.newPage({ viewport: { width: 1440, height: 1000 } });
  await page.route("**/*", (route) => {
    const { pathname } = new URL(route.request().url());
    if (pathname === "/api/v1/session")
      return route.fulfill({ json: { name: "bench", role: "viewer", simulated: true } });
    const path = join(import.meta.dirname, "../dist", pathname === "/" ? "index.html" : pathname);
    return existsSync(path) ? route.fulfill({ path }) : route.abort();
  });
  await page.addInitScript("window.WebSocket = class { constructor() { window.socket = this } close() {} }");
  await page.goto("http://127.0.0.1/?sort=reading:drive.point_3");
  await page.waitForFunction("window.socket");

  const firstCardsMs = await page.evaluate(
    async ({ snapshot, change }) => {
      const { socket } = window as unknown as { socket: { onmessage: (event: { data: string }) => void } };
      const start = performance.now();
      socket.onmessage({ data: snapshot });
      while (!document.querySelector(".card")) await new Promise(requestAnimationFrame);
      await new Promise(requestAnimationFrame);
      setInterval(() => socket.onmessage({ data: change }), 500);
      return performance.now() - start;
    },
    { snapshot, change },
  );

  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Performance.enable");
  await page.waitForTimeout(10_000);
  const { metrics } = await devtools.send("Performance.getMetrics");
  const busySeconds = metrics.find(({ name }) => name === "TaskDuration")?.value ?? NaN;
  console.log(`snapshot of ${(snapshot.length / 1e6).toFixed(1)} MB to cards on screen: ${firstCardsMs.toFixed(0)} ms`);
  console.log(`main thread busy under 1,000 scans a second: ${(10 * busySeconds).toFixed(0)}%`);
} finally {
  await browser.close();
}
