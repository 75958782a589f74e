import assert from "node:assert/strict";
import { test, type TestContext } from "node:test";
import { get, send } from "../../src/api/client";

/** Refuses so many requests, and then answers. */
function busyCloud(t: TestContext, refusals: number, headers: Record<string, string> = { "Retry-After": "0.001" }) {
  const fetched = t.mock.method(globalThis, "fetch", () =>
    Promise.resolve(refusals-- > 0 ? Response.json({ error: "busy" }, { status: 503, headers }) : Response.json([1])),
  );
  return () => fetched.mock.callCount();
}

test("a read is repeated while the cloud is busy", async (t) => {
  const requests = busyCloud(t, 2);
  assert.deepEqual(await get("/events"), [1]);
  assert.equal(requests(), 3);
});

test("a cloud that stays busy is given up on, with its reason", async (t) => {
  const requests = busyCloud(t, 9);
  await assert.rejects(get("/events"), /busy/);
  assert.equal(requests(), 3);
});

test("a change is not repeated", async (t) => {
  busyCloud(t, 1);
  await assert.rejects(send("POST", "/imports"), /busy/);
});

test("a read is not repeated if the cloud names no pause, or a long one", async (t) => {
  for (const headers of [{}, { "Retry-After": "600" }] as Record<string, string>[]) {
    busyCloud(t, 1, headers);
    await assert.rejects(get("/events"), /busy/);
  }
});
