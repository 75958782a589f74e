// The real cloud as a child process, and sites that speak JSON to it through mosquitto_pub.
import assert from "node:assert/strict";
import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { randomInt } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { findProgram } from "../chromium.mjs";

/** Why the tests cannot run here, or false. In CI a missing program is an error. */
export function missingPeers(...more: string[]): string | false {
  const missing = ["go", "chromium", "mosquitto_pub", ...more].filter((name) => !findProgram(name));
  if (missing.length === 0) return false;
  const reason = `not on PATH: ${missing.join(", ")}`;
  if (process.env.CI) throw new Error(reason);
  return reason;
}

/** Repeats a check until it stops throwing, for up to 30 s. */
export async function eventually<T>(check: () => Promise<T> | T): Promise<T> {
  const deadline = performance.now() + 30_000;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (performance.now() > deadline) throw error;
      await sleep(50);
    }
  }
}

/** Ports that stay this process's, claimed in the way that FreeAddr in internal/testpeer describes. */
export async function freePorts(count: number): Promise<number[]> {
  const ports: number[] = [];
  for (let tries = 0; ports.length < count; tries++) {
    const port = randomInt(12_000, 32_767);
    try {
      await once(createSocket("udp4").unref().bind(port, "127.0.0.1"), "listening");
      const server = createServer().listen(port, "127.0.0.1");
      await once(server, "listening");
      await once(server.close(), "close");
      ports.push(port);
    } catch (error) {
      if (tries > 100) throw error;
    }
  }
  return ports;
}

export async function end(child: ChildProcess | undefined, signal: NodeJS.Signals): Promise<void> {
  if (child?.exitCode !== null || child.signalCode !== null) return;
  child.kill(signal);
  await once(child, "exit");
}

export class Cloud {
  /** What the server has printed, logs included. */
  output = "";
  readonly url: string;
  private readonly folder = mkdtempSync(join(tmpdir(), "forewarn-web-"));
  readonly program = join(this.folder, "cloud");
  readonly data = join(this.folder, "data");
  private readonly devices: Device[] = [];
  private server?: ChildProcess;
  private token?: string;

  private constructor(
    httpPort: number,
    private readonly mqttPort: number,
  ) {
    this.url = `http://127.0.0.1:${httpPort}`;
  }

  /** Builds the cloud, with whatever is in dist/, and starts it on an empty folder. */
  static async create({ broker = "", flags = [] as string[] } = {}): Promise<Cloud> {
    const [http = 0, mqtt = 0] = await freePorts(2);
    const cloud = new Cloud(http, mqtt);
    try {
      execFileSync("go", ["build", "-o", cloud.program, "./cmd/cloud"], { cwd: join(import.meta.dirname, "../../..") });
      await cloud.start({ broker, flags });
    } catch (error) {
      await cloud.remove();
      throw error;
    }
    return cloud;
  }

  async start({ tls = false, broker = "", flags = [] as string[] } = {}): Promise<void> {
    const mqtt = broker ? ["--broker", broker] : ["--mqtt", `127.0.0.1:${this.mqttPort}`];
    const listen = ["--http", new URL(this.url).host, ...mqtt, ...flags];
    if (tls) listen.push("--mqtts", `127.0.0.1:${(await freePorts(1)).join()}`);
    // The host's own disk must raise no alarm.
    const server = (this.server = spawn(this.program, ["serve", "--data", this.data, "--min-free", "0", ...listen]));
    for (const stream of [server.stdout, server.stderr]) {
      stream.on("data", (text: Buffer) => (this.output += text.toString()));
    }
    await eventually(async () => {
      const health = await fetch(`${this.url}/healthz`).catch(() => undefined);
      assert.ok(health?.ok, `the cloud did not start:\n${this.output}`);
    });
  }

  stop(): Promise<void> {
    return end(this.server, "SIGTERM");
  }

  async remove(): Promise<void> {
    await Promise.all([...this.devices.map((device) => device.disconnect()), end(this.server, "SIGKILL")]);
    rmSync(this.folder, { recursive: true });
  }

  /** Calls the API as an admin. */
  async api(method: string, route: string, body?: object): Promise<Response> {
    this.token ??= execFileSync(this.program, ["token", "--data", this.data, "--role", "admin"]).toString().trim();
    const headers = { Authorization: `Bearer ${this.token}`, "Content-Type": "application/json" };
    const response = await fetch(`${this.url}/api/v1${route}`, { method, headers, body: JSON.stringify(body) });
    if (!response.ok) assert.fail(`${method} ${route}: ${response.status} ${await response.text()}`);
    return response;
  }

  async addSite(id: string): Promise<Device> {
    const { password } = (await (await this.api("POST", "/sites", { id })).json()) as { password: string };
    return this.device(id, password);
  }

  device(id: string, password: string): Device {
    const device = new Device(id, password, this.mqttPort);
    this.devices.push(device);
    return device;
  }
}

/** A site. It connects when it first sends, and stays connected. */
export class Device {
  private client?: ChildProcess;
  private seq = 0;
  private readonly options: string[];

  constructor(id: string, password: string, port: number) {
    const login = ["-h", "127.0.0.1", "-p", String(port), "-u", id, "-i", id, "-P", password];
    const will = ["--will-topic", `forewarn/${id}/status`, "--will-payload", "offline"];
    this.options = [...login, ...will, "-t", `forewarn/${id}/up`];
  }

  /** Numbers the records, stamps those without a time, and sends them as one batch. */
  send(...records: object[]): void {
    this.client ??= spawn("mosquitto_pub", [...this.options, "-l"], { stdio: ["pipe", "ignore", "inherit"] });
    const numbered = records.map((record) => ({ seq: ++this.seq, t: new Date().toISOString(), ...record }));
    this.client.stdin?.write(`${JSON.stringify({ stream: "test", records: numbered })}\n`);
  }

  async disconnect(): Promise<void> {
    await end(this.client, "SIGKILL");
    this.client = undefined;
  }
}
