import { useEffect, useRef, useState } from "preact/hooks";
import { useLiveValue } from "../live/hooks";
import { mayMove } from "../ui/pointer";
import { reasonOf } from "./client";

export interface Resource<T> {
  data?: T;
  error?: string;
  /** True until the present key has an answer; `data` is then the last key's. */
  loading: boolean;
  reload: () => void;
}

/** Dispatched on window when the user has changed something. */
export const actedEvent = "forewarn:acted";

/** How often what the websocket would announce is asked for, while there is none. */
const pollMs = 5000;

interface Refresh {
  /** Load again whenever this value, from the websocket, changes; and in its stead after each action. */
  when?: unknown;
  /** The least time between the end of one load and the next that `when` causes. */
  gapMs?: number;
  /** Load again after this long in any case. */
  everyMs?: number;
}

/**
 * Loads what `key` names and keeps it fresh. Loads never overlap, a new key cancels the old one's, and a reconnection
 * loads again.
 */
export function useResource<T>(
  key: string,
  load: (signal: AbortSignal) => Promise<T>,
  refresh: Refresh = {},
): Resource<T> {
  const [result, setResult] = useState<{ key?: string; data?: T; error?: string }>({});
  const latest = useRef({ load, refresh });
  latest.current = { load, refresh };
  const request = useRef<(gapMs: number) => void>(() => undefined);
  const snapshots = useLiveValue((live) => live.snapshots);
  const lost = useLiveValue((live) => live.status === "lost");
  const follows = "when" in refresh;

  useEffect(() => {
    if (!follows) return;
    const load = () => request.current(0);
    const poll = lost ? setInterval(() => request.current(pollMs), pollMs) : undefined;
    window.addEventListener(actedEvent, load);
    return () => {
      clearInterval(poll);
      window.removeEventListener(actedEvent, load);
    };
  }, [follows, lost]);

  // This runs before the effect below, so that a new key does not load twice.
  useEffect(() => request.current(latest.current.refresh.gapMs ?? 1000), [refresh.when]);

  useEffect(() => {
    const abort = new AbortController();
    let timer: number | undefined;
    let finished = 0;
    let took = 0;
    let running = false;
    let wantedGap = Infinity;

    const schedule = () => {
      clearTimeout(timer);
      const wait = Math.min(wantedGap, latest.current.refresh.everyMs ?? Infinity);
      if (running || abort.signal.aborted || wait === Infinity) return;
      timer = window.setTimeout(() => void run(), finished + wait - performance.now());
    };
    const run = async () => {
      const started = performance.now();
      running = true;
      wantedGap = Infinity;
      try {
        const data = await latest.current.load(abort.signal);
        took = performance.now() - started;
        if (finished > 0) await mayMove();
        if (!abort.signal.aborted) setResult({ key, data });
      } catch (error) {
        if (abort.signal.aborted) return;
        took = performance.now() - started;
        setResult((old) => ({ key, data: old.key === key ? old.data : undefined, error: reasonOf(error) }));
      }
      running = false;
      finished = performance.now();
      schedule();
    };
    request.current = (gapMs) => {
      // A slow answer is asked for less often, so that a busy fleet cannot keep the server on one query.
      wantedGap = Math.min(wantedGap, gapMs && Math.max(gapMs, 5 * took));
      schedule();
    };
    void run();
    return () => {
      abort.abort();
      clearTimeout(timer);
    };
  }, [key, snapshots]);

  const loading = result.key !== key;
  return { data: result.data, error: loading ? undefined : result.error, loading, reload: () => request.current(0) };
}
