import type { RefObject } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Topology } from "topojson-specification";
import { base } from "../../api/base";
import { reasonOf } from "../../api/client";
import type { Canvas } from "../../map/main";

const unreachable = "The map could not be loaded. Check the connection.";

function load(element: HTMLScriptElement | HTMLLinkElement): Promise<unknown> {
  return new Promise((resolve, reject) => {
    element.onload = resolve;
    element.onerror = () => {
      element.remove();
      reject(new Error(unreachable));
    };
    document.head.prepend(element); // so that our own styles come after Leaflet's
  });
}

let library: Promise<unknown> | undefined;
let world: Promise<Topology> | undefined;

function loadLibrary(): Promise<unknown> {
  return (library ??= Promise.all([
    load(Object.assign(document.createElement("script"), { src: `${base}/map.js` })),
    load(Object.assign(document.createElement("link"), { rel: "stylesheet", href: `${base}/map.css` })),
  ]));
}

/** Fetches the map's code ahead of need. If that fails, the map tries again and says so. */
export function preloadMap(): void {
  loadLibrary().catch(() => (library = undefined));
}

function loadWorld(): Promise<Topology> {
  return (world ??= fetch(`${base}/world.json`).then((answer) => answer.json() as Promise<Topology>));
}

/** Puts a map in an element, once its code has come. The pins do not wait for the outlines. */
export function useCanvas(element: RefObject<HTMLElement | null>, onMove: (canvas: Canvas) => void) {
  const [state, setState] = useState<{ canvas?: Canvas; error?: string }>({});
  const [tries, setTries] = useState(0);
  const moved = useRef(onMove);
  moved.current = onMove;
  useEffect(() => {
    let canvas: Canvas | undefined;
    let gone = false;
    const theme = new MutationObserver(() => canvas?.restyle());
    theme.observe(document.documentElement, { attributeFilter: ["data-theme"] });
    const start = async () => {
      await loadLibrary();
      if (gone || !element.current) return;
      canvas = globalThis.createFleetMap?.(element.current, () => canvas && moved.current(canvas));
      setState({ canvas });
      const outlines = await loadWorld().catch(() => Promise.reject(new Error(unreachable)));
      if (!(gone as boolean)) canvas?.setWorld(outlines);
    };
    start().catch((reason: unknown) => {
      library = globalThis.createFleetMap && library;
      world = undefined;
      setState({ canvas, error: reasonOf(reason) });
    });
    return () => {
      gone = true;
      theme.disconnect();
      canvas?.remove();
    };
  }, [element, tries]);
  const retry = () => {
    setState({});
    setTries(tries + 1);
  };
  return { ...state, retry };
}
