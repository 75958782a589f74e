// An engineer sends the crew to the demo's warned pumps, and what the crew finds goes into the track record.
import assert from "node:assert/strict";
import { test } from "node:test";
import { launchChromium } from "../chromium.mjs";
import { eventually, missingPeers } from "./cloud";
import { Demo } from "./demo";

const password = "correct horse battery";

test("a warning from the Risk page to the track record", { skip: missingPeers() }, async (t) => {
  const demo = new Demo();
  t.after(() => demo.remove());
  await demo.start(["--pumps", "6", "--days", "20"]);
  const browser = await launchChromium();
  t.after(() => browser.close());
  await demo.api("POST", "/users", { name: "engineer", password, role: "operator" });
  const page = await browser.newPage({ viewport: { width: 390, height: 900 }, reducedMotion: "reduce" });
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  await page.request.post(`${demo.url}/api/v1/session`, { data: { name: "engineer", password } });
  const press = (name: string) => page.getByRole("button", { name, exact: true }).click();

  /** Closes a ticket for the first warning that has none, and gives the ticket's name. */
  const visit = async (finding: string) => {
    await page.goto(`${demo.url}/risk`);
    await page.getByRole("link", { name: "See the alarm" }).first().click();
    await press("Open a ticket");
    await press("Close…");
    await page.getByLabel("Was a fault found?").selectOption(finding);
    await press("Close the ticket");
    await page.getByText("Fault found", { exact: true }).waitFor();
    return `Ticket ${page.url().split("/").at(-1) ?? ""}`;
  };
  const recorded = async (ticket: string, outcome: string) => {
    await page.goto(`${demo.url}/risk/record`);
    const row = page.getByRole("listitem").filter({ has: page.getByRole("link", { name: ticket, exact: true }) });
    await eventually(async () => assert.ok((await row.innerText()).includes(outcome)));
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 390);
  };

  await recorded(await visit("yes"), "Confirmed: fault found");
  await recorded(await visit("no"), "False: no fault found");
  assert.deepEqual(faults, []);
});
