// The second bundle, which only the map loads: Leaflet and the world's outlines. It knows nothing of sites.
import "leaflet/dist/leaflet.css";
import * as L from "leaflet";
import { feature } from "topojson-client";
import type { GeometryCollection, Topology } from "topojson-specification";
import type { Place, Window } from "../model/map";

export interface Ground {
  tiles: { url: string; attribution: string };
  districts: { name: string; rings: number[][] }[];
}

export interface Canvas {
  /** Where the pins go. It moves with the map. */
  pins: HTMLElement;
  view: () => { zoom: number; window: Window; centre: Place };
  /** Pixels within `pins`. */
  locate: (place: Place) => { x: number; y: number };
  show: (places: Place[]) => void;
  moveTo: (centre: Place, zoom: number) => void;
  setWorld: (world: Topology) => void;
  setGround: (ground: Ground) => void;
  /** Draws the outlines again in the colours of the theme. */
  restyle: () => void;
  remove: () => void;
}

const maxZoom = 17;

/** Leaflet takes a string as markup. */
function asText(text: string): HTMLElement {
  return Object.assign(document.createElement("span"), { textContent: text });
}

/** Keeps a ring that crosses the 180th meridian in one piece. */
function unwrapped(ring: number[][]): L.LatLngTuple[] {
  let last = ring[0]?.[0] ?? 0;
  return ring.map(([lon = 0, lat = 0]) => [lat, (last = lon + 360 * Math.round((last - lon) / 360))]);
}

function countries(world: Topology): L.LatLngTuple[][][] {
  const { features } = feature(world, world.objects.countries as GeometryCollection);
  const polygons = features.flatMap(({ geometry }) =>
    geometry.type === "Polygon" ? [geometry.coordinates] : geometry.type === "MultiPolygon" ? geometry.coordinates : [],
  );
  return polygons
    .map((polygon) => polygon.map(unwrapped))
    .filter(([outline = []]) => outline.some(([lat]) => lat > -60))
    .flatMap((polygon) => {
      const beyond = polygon[0]?.find(([, lon]) => Math.abs(lon) > 180)?.[1];
      const shifted = (ring: L.LatLngTuple[]) =>
        ring.map(([lat, lon]): L.LatLngTuple => [lat, lon - 360 * Math.sign(beyond ?? 0)]);
      return beyond ? [polygon, polygon.map(shifted)] : [polygon];
    });
}

function create(element: HTMLElement, onMove: () => void): Canvas {
  // Without animation, the pins are never out of step with the ground.
  const map = L.map(element, {
    maxZoom,
    zoomAnimation: false,
    fadeAnimation: false,
    maxBounds: [
      [-80, -200],
      [85, 200],
    ],
  });
  map.setView([10, 0], 2).attributionControl.setPrefix(false);
  L.control.scale({ imperial: false }).addTo(map);
  // The outlines lie under any tiles, and show where those do not come.
  map.createPane("world").style.zIndex = "150";
  const under = L.canvas({ pane: "world" });
  const over = L.canvas();
  const [world, districts, tiles] = [
    L.featureGroup().addTo(map),
    L.featureGroup().addTo(map),
    L.layerGroup().addTo(map),
  ];
  const colour = (name: string) => getComputedStyle(element).getPropertyValue(name);
  const land = () => ({ color: colour("--control-line"), weight: 1, fillColor: colour("--surface"), fillOpacity: 1 });
  const district = () => ({ color: colour("--plot"), weight: 1.5, dashArray: "5 4", fillOpacity: 0.06 });
  const pins = map.createPane("pins");
  pins.style.zIndex = "600";
  L.DomEvent.disableClickPropagation(pins);
  // Leaflet projects every layer at each zoom, so an outline becomes one only when it first comes near the view.
  let waiting: { polygon: L.LatLngTuple[][]; bounds: L.LatLngBounds }[] = [];
  const addOutlinesInView = () => {
    const near = map.getBounds().pad(0.5);
    for (const { polygon } of waiting.filter(({ bounds }) => near.intersects(bounds))) {
      world.addLayer(L.polygon(polygon, { ...land(), renderer: under, interactive: false }));
    }
    waiting = waiting.filter(({ bounds }) => !near.intersects(bounds));
  };
  map.on("moveend", addOutlinesInView).on("moveend", onMove);
  const resized = new ResizeObserver(() => map.invalidateSize());
  resized.observe(element);
  return {
    pins,
    view() {
      const { min = L.point(0, 0), max = min } = map.getPixelBounds();
      const { lat, lng } = map.getCenter();
      return {
        zoom: map.getZoom(),
        window: { left: min.x, top: min.y, right: max.x, bottom: max.y },
        centre: { lat, lon: lng },
      };
    },
    locate: ({ lat, lon }) => map.latLngToLayerPoint([lat, lon]),
    show(places) {
      if (places.length === 0) return;
      const bounds = L.latLngBounds(places.map(({ lat, lon }): L.LatLngTuple => [lat, lon]));
      map.fitBounds(bounds, { padding: [40, 40], animate: false, maxZoom: places.length > 1 ? maxZoom : 10 });
    },
    moveTo: ({ lat, lon }, zoom) => void map.setView([lat, lon], zoom, { animate: false }),
    setWorld(topology) {
      waiting = countries(topology).map((polygon) => ({ polygon, bounds: L.latLngBounds(polygon[0] ?? []) }));
      addOutlinesInView();
      map.attributionControl.addAttribution("Natural Earth");
    },
    setGround(ground) {
      districts.clearLayers();
      tiles.clearLayers();
      for (const { name, rings } of ground.districts) {
        const lines = rings.map((ring) =>
          ring.flatMap((lon, i): L.LatLngTuple[] => (i % 2 ? [] : [[ring[i + 1] ?? 0, lon]])),
        );
        const area = L.polygon(lines, { ...district(), renderer: over });
        districts.addLayer(name ? area.bindTooltip(asText(name), { sticky: true }) : area);
      }
      const { url, attribution } = ground.tiles;
      if (url)
        tiles.addLayer(
          L.tileLayer(url, {
            maxZoom,
            noWrap: true,
            referrerPolicy: "origin",
            // Leaflet takes this as HTML.
            attribution: attribution.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`),
          }),
        );
    },
    restyle() {
      world.setStyle(land());
      districts.setStyle(district());
    },
    remove() {
      resized.disconnect();
      map.remove();
    },
  };
}

declare global {
  var createFleetMap: typeof create | undefined;
}
globalThis.createFleetMap = create;
