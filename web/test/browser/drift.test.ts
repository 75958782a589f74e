import assert from "node:assert/strict";
import { test } from "node:test";
import { launchChromium } from "../chromium.mjs";
import { Cloud, eventually, missingPeers } from "./cloud";

const hour = 3_600_000;
const asset = "<b>fan</b>";
const points = [
  { name: "drive.volts", unit: "V", every: 3600 },
  { name: "drive.amps", label: "Motor current", unit: "A", every: 3600 },
  { name: "drive.hz", unit: "Hz", every: 3600 },
];

/** Twelve days of hourly scans, the last of which draw a fifth more. */
function history(): object[] {
  const at = (hoursAgo: number) => new Date(Date.now() - hoursAgo * hour).toISOString();
  const scans = Array.from({ length: 12 * 24 }, (_, i) => {
    const ago = 12 * 24 - 1 - i;
    const hz = 40 + 10 * Math.sin(i);
    const amps = (ago < 10 ? 1.2 : 1) * (3 + (hz * hz) / 200) * (1 + 0.005 * Math.sin(i * i));
    return { t: at(ago), values: { "drive.volts": 8 * hz, "drive.hz": hz, "drive.amps": amps } };
  });
  const describe = { points, assets: [{ name: asset, kind: "fan" }] };
  return [{ t: at(300), describe }, { t: at(300), state: { asset, is: "in_service" } }, ...scans];
}

test(
  "a suggested relation warns, is learnt again, is removed and is proposed for its kind",
  { skip: missingPeers() },
  async (t) => {
    const cloud = await Cloud.create();
    t.after(() => cloud.remove());
    const browser = await launchChromium();
    t.after(() => browser.close());
    const page = await browser.newPage();
    const panel = page.getByRole("region", { name: "Drift" });
    const click = (name: string) => panel.getByRole("button", { name, exact: true }).click();
    const alarms = async () => ((await (await cloud.api("GET", "/sites/mill")).json()) as { alarms: [] }).alarms.length;

    (await cloud.addSite("mill")).send(...history());
    const login = { name: "olga", password: "correct horse battery" };
    await cloud.api("POST", "/users", { ...login, role: "operator" });
    await page.request.post(`${cloud.url}/api/v1/session`, { data: login });
    await page.goto(`${cloud.url}/sites/mill`);

    await panel.getByText("follow Motor current against drive.hz").waitFor();
    await click("Watch a reading");
    await click("Watch");
    await panel.getByText(/Motor current is 20% \(.* A\) above normal for its drive\.hz/).waitFor();
    assert.equal(await panel.locator("h3").textContent(), `${asset}: Motor current against drive.hz`);
    await panel.getByRole("img", { name: "Motor current, actual against expected" }).locator("canvas").waitFor();
    await panel.getByText(/It would notice a lasting change of .* in Motor current/).waitFor();
    await eventually(async () => assert.equal(await alarms(), 1));

    await click("Learn again");
    await click("Forget and learn");
    await panel.getByText("It has 0% of the history").waitFor();
    await eventually(async () => assert.equal(await alarms(), 0));

    await click("Stop watching");
    await click("Stop");
    await panel.getByText("No reading is watched for drift").waitFor();

    await page.goto(`${cloud.url}/risk`);
    const proposed = page.getByRole("region", { name: "Not yet watched" });
    await proposed.getByRole("button", { name: "Watch every fan" }).click();
    await proposed.getByRole("button", { name: "Start watching" }).dblclick();
    await proposed.waitFor({ state: "detached" });
    const { relations } = (await (await cloud.api("GET", "/drift")).json()) as { relations: { watch: string[] }[] };
    assert.deepEqual(
      relations.map((relation) => relation.watch),
      [["drive.amps"]],
    );
  },
);
