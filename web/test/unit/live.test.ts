import assert from "node:assert/strict";
import { test, type TestContext } from "node:test";
import { expand } from "../../src/live/compact";
import { Connection } from "../../src/live/connection";
import { blankSite, LiveState } from "../../src/live/state";

const now = "2001-03-01T06:00:00Z";

test("a change replaces only its keys, and a snapshot everything", () => {
  const live = new LiveState();
  live.apply({ type: "snapshot", now, sites: [{ ...blankSite("a"), tags: ["east"] }, blankSite("b")] });
  live.apply({ type: "change", now, sites: [{ id: "a", connected: true }] });
  assert.deepEqual(live.sites.get("a"), { ...blankSite("a"), tags: ["east"], connected: true });
  live.apply({ type: "snapshot", now, sites: [blankSite("b")] });
  assert.deepEqual(live.catalogue(), { sites: [blankSite("b")], points: [], labels: new Map(), tags: [] });
});

test("the compact form gives each reading its name, time and quality", () => {
  const readings = { names: 1, t: Date.parse(now), v: [0, "no_reply"], ages: [1500, 0] };
  const lists = { point_lists: [[{ name: "x" }]], name_lists: [["z"], ["x", "y"]] };
  assert.deepEqual(
    expand({ type: "change", now, sites: [{ id: "a", points: 0, readings }, { id: "b" }], ...lists }).sites,
    [
      {
        id: "a",
        points: [{ name: "x" }],
        values: {
          x: { v: 0, t: "2001-03-01T05:59:58.500Z" },
          y: { v: null, t: "2001-03-01T06:00:00.000Z", quality: "no_reply" },
        },
      },
      { id: "b" },
    ],
  );
});

test("the catalogue is in natural order, and is rebuilt for a name but not for a value", () => {
  const live = new LiveState();
  live.apply({ type: "snapshot", now, sites: ["p10", "P2", "p1"].map(blankSite) });
  const before = live.catalogue();
  live.apply({ type: "change", now, sites: [{ id: "p1", values: {} }] });
  assert.equal(live.catalogue(), before);
  live.apply({ type: "change", now, sites: [{ id: "p1", name: "Z" }] });
  assert.deepEqual(
    live.catalogue().sites.map((site) => site.id),
    ["P2", "p10", "p1"],
  );
});

test("time is the server's, whatever the browser's clock says", () => {
  let elapsed = 500;
  const live = new LiveState(() => elapsed);
  live.apply({ type: "change", now });
  elapsed += 3000;
  assert.equal(live.now(), Date.parse(now) + 3000);
});

/** Starts a connection on a fake clock, over sockets that do nothing until the test makes them. */
function connect(t: TestContext) {
  const sockets: FakeSocket[] = [];
  class FakeSocket {
    onmessage?: (event: { data: string }) => void;
    onclose?: () => void;
    closed = false;
    constructor() {
      sockets.push(this);
    }
    close() {
      this.closed = true;
    }
  }
  Object.assign(globalThis, { WebSocket: FakeSocket });
  t.mock.timers.enable({ apis: ["setTimeout", "setInterval"] });
  const connection = new Connection("ws://127.0.0.1/live", () => undefined);
  connection.start();
  const say = (type: string) => sockets.at(-1)?.onmessage?.({ data: JSON.stringify({ type, now }) });
  return { connection, sockets, say };
}

test("25 s of silence is a lost connection, until the next snapshot", (t) => {
  const { connection, sockets, say } = connect(t);
  say("snapshot");
  t.mock.timers.tick(20_000);
  say("change");
  t.mock.timers.tick(24_999);
  assert.equal(connection.state.status, "live");
  t.mock.timers.tick(1);
  assert.equal(connection.state.status, "lost");
  t.mock.timers.tick(500);
  assert.deepEqual(
    sockets.map((socket) => socket.closed),
    [true, false],
  );
  say("snapshot");
  assert.equal(connection.state.status, "live");
});

test("retries slow down to one in 5 to 10 s", (t) => {
  const { sockets } = connect(t);
  for (let i = 1; i < 10; i++) {
    sockets.at(-1)?.onclose?.();
    t.mock.timers.tick(4999);
    if (i > 5) assert.equal(sockets.length, i);
    t.mock.timers.tick(5001);
    assert.equal(sockets.length, i + 1);
  }
});

test("a burst of messages is drawn once", (t) => {
  const { connection, say } = connect(t);
  let draws = 0;
  connection.subscribe(() => draws++);
  for (let i = 0; i < 100; i++) say("change");
  t.mock.timers.tick(500);
  assert.equal(draws, 1);
});
