import assert from "node:assert/strict";
import type { Locator, Request } from "playwright-core";

/** A slow double click, whose second half lands on whatever is then in the control's place. */
export async function twice(control: Locator): Promise<void> {
  const page = control.page();
  await control.click({ trial: true });
  const { x, y } = (await control.boundingBox()) ?? assert.fail("it is not shown");
  await page.mouse.click(x + 9, y + 9);
  await page.waitForTimeout(250);
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });
}

/** The changes that a double click asks of the cloud, such as "POST /tickets". */
export async function sentByTwo(control: Locator): Promise<string[]> {
  const page = control.page();
  const sent: string[] = [];
  const answers: Promise<unknown>[] = [];
  const note = (request: Request) => {
    answers.push(request.response().catch(() => undefined));
    const route = new URL(request.url()).pathname.replace("/api/v1", "");
    if (request.method() !== "GET" && !route.endsWith("/preview")) sent.push(`${request.method()} ${route}`);
  };
  page.on("request", note);
  await twice(control);
  // One answer may lead to another request.
  for (let rounds = 0; rounds < 2; rounds++) {
    await Promise.all(answers);
    await page.waitForTimeout(200);
  }
  page.off("request", note);
  return sent;
}
