import assert from "node:assert/strict";
import { test } from "node:test";
import { blankSite } from "../../src/live/state";
import { cluster } from "../../src/model/map";

const sites = Array.from({ length: 3000 }, (_, i) => ({
  ...blankSite(`s${i}`),
  connected: i % 100 !== 0,
  place: { lat: ((i * 7919) % 1600) / 10 - 80, lon: ((i * 104_729) % 3600) / 10 - 180 },
}));

test("every site with a place is in one cluster, whose worst comes first", () => {
  for (const zoom of [0, 2, 5, 17]) {
    const size = 256 * 2 ** zoom;
    const clusters = cluster([...sites, blankSite("nowhere")], zoom, { left: 0, top: 0, right: size, bottom: size });
    const members = clusters.flatMap((group) => group.sites);
    assert.deepEqual([members.length, new Set(members).size], [sites.length, sites.length]);
    assert.ok(clusters.length <= (size / 56 + 1) ** 2);
    for (const group of clusters)
      assert.equal(
        group.sites[0]?.connected,
        group.sites.every((site) => site.connected),
      );
  }
});

test("only what is near the window is drawn", () => {
  const northWest = cluster(sites, 4, { left: 0, top: 0, right: 1024, bottom: 1024 });
  assert.ok(northWest.length > 0 && northWest.every(({ lat, lon }) => lat > 60 && lon < -75));
});
