// Lets a test in another language watch a page change without a reload.
//
//   node watch.mjs URL NAME PASSWORD    signs in through the form
//   node watch.mjs URL                  for a link that signs in by itself
//
// Prints "ready" once the page is live. Then for each line on stdin it waits until that text is visible, as part of any
// element's and in any letter case, and prints "seen TEXT". It exits with 1 after a minute without the text, or if the
// page reloads, and with 0 at the end of stdin.
import { createInterface } from "node:readline";
import { launchChromium } from "./chromium.mjs";

const [url, name, password = ""] = process.argv.slice(2);
if (!url) {
  console.error("usage: node watch.mjs URL [NAME PASSWORD]");
  process.exit(2);
}

const browser = await launchChromium();
const page = await browser.newPage({ viewport: { width: 1440, height: 1000 } });
page.setDefaultTimeout(60_000);
try {
  await page.goto(url);
  if (name) {
    await page.getByLabel("Name").fill(name);
    await page.getByLabel("Password").fill(password);
    await page.getByRole("button", { name: "Sign in" }).click();
  }
  await page.getByText("Live", { exact: true }).waitFor();
  const loadTime = () => page.evaluate(() => performance.timeOrigin);
  const loaded = await loadTime();
  console.log("ready");
  for await (const text of createInterface({ input: process.stdin })) {
    await page.getByText(text).filter({ visible: true }).first().waitFor();
    if ((await loadTime()) !== loaded) throw new Error("the page reloaded");
    console.log(`seen ${text}`);
  }
} catch (error) {
  console.error(String(error), "\nThe page says:\n", await page.locator("body").innerText());
  process.exitCode = 1;
} finally {
  await browser.close();
  process.stdin.destroy();
}
