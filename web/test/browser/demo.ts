// The real demo as a child process, for tests that want every page filled.
import assert from "node:assert/strict";
import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Device, end } from "./cloud";

export class Demo {
  url = "";
  private readonly folder = mkdtempSync(join(tmpdir(), "forewarn-demo-"));
  private readonly devices: Device[] = [];
  private process?: ChildProcess;
  private cookie = "";

  async start(size = ["--pumps", "3", "--days", "10"]): Promise<void> {
    const program = join(this.folder, "sim");
    execFileSync("go", ["build", "-o", program, "./cmd/sim"], { cwd: join(import.meta.dirname, "../../..") });
    const flags = [...size, "--http", "127.0.0.1:0", "--data", join(this.folder, "data")];
    const demo = (this.process = spawn(program, ["demo", ...flags]));
    let log = "";
    demo.stderr.on("data", (text: Buffer) => (log += text.toString()));
    for await (const link of createInterface(demo.stdout)) {
      this.url = new URL(link).origin;
      this.cookie = (await fetch(link, { redirect: "manual" })).headers.get("set-cookie")?.split(";")[0] ?? "";
      return;
    }
    assert.fail(`the demo did not start:\n${log}`);
  }

  async remove(): Promise<void> {
    await Promise.all([...this.devices.map((device) => device.disconnect()), end(this.process, "SIGKILL")]);
    rmSync(this.folder, { recursive: true });
  }

  /** Calls the API as an admin. */
  async api(method: string, route: string, body?: object): Promise<Response> {
    const headers = { Cookie: this.cookie };
    const response = await fetch(`${this.url}/api/v1${route}`, { method, headers, body: JSON.stringify(body) });
    if (!response.ok) assert.fail(`${method} ${route}: ${response.status} ${await response.text()}`);
    return response;
  }

  device(id: string, password: string, broker: string): Device {
    const device = new Device(id, password, Number(new URL(broker).port));
    this.devices.push(device);
    return device;
  }
}
