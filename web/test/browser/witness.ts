// Keeps all that a user's browser is shown or sent, to look through afterwards.
import assert from "node:assert/strict";
import type { Page, Request } from "playwright-core";
import { eventually } from "./cloud";
import { unzipped } from "./zip";

export type Channel = "page" | "answer" | "frame" | "export";

export class Witness {
  readonly seen: { channel: Channel; from: string; text: string }[] = [];
  private readonly loading = new Set<Request>();

  constructor(
    readonly page: Page,
    private readonly root: string,
  ) {
    page.on("websocket", (socket) =>
      socket.on("framereceived", ({ payload }) => this.keep("frame", socket.url(), payload.toString())),
    );
    page.on("request", (request) => request.url().includes("/api/") && this.loading.add(request));
    page.on("requestfailed", (request) => this.loading.delete(request));
    page.on("requestfinished", (request) => void this.read(request));
  }

  private keep(channel: Channel, from: string, text: string): void {
    this.seen.push({ channel, from, text });
  }

  private async read(request: Request): Promise<void> {
    if (!this.loading.has(request)) return;
    // A body is gone once its page is, and the page had no use of it then.
    const text = await (await request.response())?.text().catch(() => "");
    this.keep("answer", request.url(), text ?? "");
    this.loading.delete(request);
  }

  /** Waits until the page has drawn its answers, and keeps it with its downloads. It gives the page's other links. */
  async look(): Promise<URL[]> {
    await this.page.locator("main > *").first().waitFor({ state: "attached" });
    await eventually(async () => {
      assert.doesNotMatch(await this.page.locator("main").innerText(), /Loading…/);
      const before = this.seen.filter(({ channel }) => channel === "answer").length;
      await this.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done, 50)))");
      assert.equal(this.loading.size, 0);
      assert.equal(this.seen.filter(({ channel }) => channel === "answer").length, before);
    });
    this.keep("page", this.page.url(), await this.page.content());
    const hrefs = await this.page
      .locator("a[href]")
      .evaluateAll((all) => all.map((a) => (a as HTMLAnchorElement).href));
    const links = hrefs.filter((href) => href.startsWith(this.root)).map((href) => new URL(href));
    for (const { href } of links.filter(isExport)) {
      const response = await this.page.request.get(href);
      assert.ok(response.ok(), `${href}: ${response.status()}`);
      const file = await response.body();
      this.keep("export", href, file.toString("latin1", 0, 2) === "PK" ? unzipped(file) : file.toString());
    }
    return links.filter((link) => !isExport(link));
  }

  async open(path: string): Promise<URL[]> {
    await this.page.goto(this.root + path);
    this.loading.forEach((request) => request.failure() && this.loading.delete(request));
    return this.look();
  }

  /** Opens some pages, and one of each kind that their links lead to. It gives the paths. */
  async wander(first: string[]): Promise<string[]> {
    const kindOf = ({ pathname, searchParams }: URL) => pathname.replace(/\d+/g, "") + (searchParams.get("view") ?? "");
    const paths = [...first];
    const kinds = new Set(first.map((path) => kindOf(new URL(path, this.root))));
    for (const path of paths) {
      for (const link of await this.open(path)) {
        if (!kinds.has(kindOf(link))) paths.push(link.pathname + link.search);
        kinds.add(kindOf(link));
      }
    }
    return paths;
  }

  /** The channels by which some text came. */
  channelsOf(text: RegExp): Channel[] {
    return [...new Set(this.seen.filter((each) => text.test(each.text)).map(({ channel }) => channel))].sort();
  }
}

const isExport = (link: URL) => link.pathname.startsWith("/api/");
