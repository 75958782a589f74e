import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

/**
 * The path of a program on PATH, if it is there.
 * @param {string} name
 */
export function findProgram(name) {
  return (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
}

/** Starts the system's Chromium, headless. */
export function launchChromium() {
  const executablePath = findProgram("chromium");
  if (!executablePath) throw new Error("chromium is not on PATH");
  return chromium.launch({ executablePath });
}
