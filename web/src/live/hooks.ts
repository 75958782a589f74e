import { createContext } from "preact";
import { useContext, useEffect, useReducer, useRef } from "preact/hooks";
import type { Connection } from "./connection";
import type { LiveState } from "./state";

export const ConnectionContext = createContext<Connection | null>(null);

export function useConnection(): Connection {
  const connection = useContext(ConnectionContext);
  if (!connection) throw new Error("live data is only available after sign-in");
  return connection;
}

/** The live state; the component is drawn again for each batch of changes, and each second. */
export function useLive(): LiveState {
  useLiveValue(() => ({}));
  return useConnection().state;
}

/** One value from the live state; the component is drawn again only when it changes. */
export function useLiveValue<T>(select: (live: LiveState) => T): T {
  const connection = useConnection();
  const [, redraw] = useReducer<number, undefined>((n) => n + 1, 0);
  const value = select(connection.state);
  const latest = useRef({ select, value });
  latest.current = { select, value };
  useEffect(
    () =>
      connection.subscribe(() => {
        if (latest.current.select(connection.state) !== latest.current.value) redraw(undefined);
      }),
    [connection],
  );
  return value;
}
