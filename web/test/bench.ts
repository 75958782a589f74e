// Times the fleet's cards and map on a real cloud that has 10,000 live sites, or as many as the first
// argument says. One client speaks for them all, through Mosquitto.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { availableParallelism, loadavg } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Browser } from "playwright-core";
import { count } from "../src/model/format";
import { Cloud, freePorts } from "./browser/cloud";
import { launchChromium } from "./chromium.mjs";

const size = Number(process.argv[2] ?? 10_000);
assert.ok(size > 0 && size % 100 === 0, "the number of sites must be a multiple of 100");
const ids = Array.from({ length: size }, (_, i) => `pump-${i}`);
const points = Array.from({ length: 17 }, (_, i) => ({ name: `drive.point_${i}`, unit: "V", every: 10 }));
const sent = new Map<string, number>();

function mqttText(text: string): Buffer {
  return Buffer.concat([Buffer.of(0, text.length), Buffer.from(text)]);
}

/** An MQTT 3.1.1 packet of under 16 KiB. */
function packet(type: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  const length = body.length < 128 ? [body.length] : [(body.length & 127) | 128, body.length >> 7];
  return Buffer.concat([Buffer.of(type, ...length), body]);
}

/** A site's next scan. Its first also describes it. */
function report(id: string, i: number): Buffer {
  const before = sent.get(id) ?? 0;
  const values = Object.fromEntries(points.map(({ name }, j) => [name, ((i * 7919 + j * 613 + before) % 5000) / 100]));
  const describe = {
    name: `Pump ${i}`,
    tags: [`district-${i % 20}`],
    lat: 8 + ((i * 7919) % 2200) / 100,
    lon: 70 + ((i * 104_729) % 1801) / 100,
    points,
    assets: [{ name: "pump", kind: "pump" }],
  };
  const first = [{ describe }, { state: { asset: "pump", is: i % 50 ? "in_service" : "forced_outage" } }];
  const t = new Date().toISOString();
  const records = [...(before ? [] : first), { values }].map((record, n) => ({ seq: before + n + 1, t, ...record }));
  sent.set(id, before + records.length);
  return packet(0x30, mqttText(`forewarn/${id}/up`), Buffer.from(JSON.stringify({ stream: "bench", records })));
}

/** Opens the page with an empty cache, and times it until its cards or pins are painted, then until a filter has worked. */
async function measure(browser: Browser, cloud: Cloud, view: string): Promise<string> {
  const context = await browser.newContext({ viewport: { width: 1440, height: 1000 } });
  await context.request.post(`${cloud.url}/api/v1/session`, { data: { name: "bench", password: "for the benchmark" } });
  const page = await context.newPage();
  await page.addInitScript(`window.result = (async () => {
    const painted = async (ready) => {
      while (!ready()) await new Promise(requestAnimationFrame);
      await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
      return Math.round(performance.now());
    };
    const cards = await painted(() => document.querySelector(".card .reading, .map-pin"));
    document.querySelectorAll(".counts button")[4].click();
    const filtered = await painted(() => document.querySelector("#sites .note").textContent.startsWith("${count(size / 50)} of ${count(size)}"));
    return "${view} after " + cards + " ms, filtered by a click after " + filtered + " ms";
  })()`);
  await sleep(4000); // a new window keeps Chromium busy with its own frame for a while
  await page.goto(`${cloud.url}/?sort=reading:drive.point_3&view=${view}`);
  const result = await page.evaluate("window.result");
  const devtools = await context.newCDPSession(page);
  await page.getByRole("button", { name: "Clear filters" }).click();
  await devtools.send("Performance.enable", { timeDomain: "threadTicks" });
  await page.waitForTimeout(3000);
  const { metrics } = await devtools.send("Performance.getMetrics");
  const busy = (metrics.find(({ name }) => name === "TaskDuration")?.value ?? NaN) / 3;
  await context.close();
  return `${String(result)}; main thread then ${(100 * busy).toFixed(0)}% busy`;
}

const [port = 0] = await freePorts(1);
const cleanUp: (() => unknown)[] = [];
try {
  const broker = spawn("mosquitto", ["-p", String(port)], { stdio: "ignore" });
  cleanUp.push(() => broker.kill());
  const cloud = await Cloud.create({ broker: `tcp://127.0.0.1:${port}` });
  cleanUp.push(() => cloud.remove());
  await cloud.api("POST", "/users", { name: "bench", password: "for the benchmark", role: "viewer" });
  for (const id of ids) await (await cloud.api("POST", "/sites", { id })).text();

  const socket = connect(port, "127.0.0.1");
  cleanUp.push(() => socket.destroy());
  socket.write(packet(0x10, mqttText("MQTT"), Buffer.of(4, 2, 0, 0), mqttText("bench")));
  await once(socket, "data");
  // A scan from each site every 10 s.
  let next = 0;
  const feed = setInterval(() => {
    socket.write(Buffer.concat(ids.slice(next, next + 100).map((id, i) => report(id, next + i))));
    next = (next + 100) % ids.length;
  }, 100);
  cleanUp.push(() => clearInterval(feed));
  for (let described = 0, waited = 0; described < ids.length; waited += 5) {
    assert.ok(waited < 300, `only ${described} sites have been heard:\n${cloud.output}`);
    await sleep(5000);
    const { tags } = (await (await cloud.api("GET", "/tags")).json()) as { tags: { sites: number }[] };
    described = tags.reduce((sum, tag) => sum + tag.sites, 0);
    console.log(`${described} sites are live`);
  }

  const browser = await launchChromium();
  cleanUp.push(() => browser.close());
  for (let run = 0; run < 10; run++) console.log(await measure(browser, cloud, run % 2 ? "map" : "cards"));
  console.log(`load average ${loadavg()[0]?.toFixed(1) ?? ""} on ${availableParallelism()} cores`);
} finally {
  for (const step of cleanUp.reverse()) await step();
}
