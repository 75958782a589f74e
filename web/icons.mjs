// Draws the PNG icons in static/ from icon.svg. Run it after changing that.
import { readFileSync } from "node:fs";
import { launchChromium } from "./test/chromium.mjs";

process.chdir(import.meta.dirname);
const svg = readFileSync("static/icon.svg", "utf8");
// A phone cuts a maskable icon to a shape of its own, sparing only the middle 80%.
const maskable = svg
  .replace('viewBox="0 0 32 32"', 'viewBox="-4 -4 40 40"')
  .replace(/<rect .*? fill/, '<rect x="-4" y="-4" width="40" height="40" fill');

const browser = await launchChromium();
for (const { name, size, picture } of [
  { name: "192", size: 192, picture: svg },
  { name: "512", size: 512, picture: svg },
  { name: "maskable", size: 512, picture: maskable },
]) {
  const page = await browser.newPage({ viewport: { width: size, height: size } });
  await page.setContent(`<style>body { margin: 0 } svg { display: block }</style>${picture}`);
  await page.screenshot({ path: `static/icon-${name}.png`, omitBackground: true });
}
await browser.close();
