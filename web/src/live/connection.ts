import { expand, type CompactMessage } from "./compact";
import { LiveState } from "./state";

/** The server speaks at least every 10 s. */
const silenceMs = 25_000;
const firstRetryMs = 500;
const lastRetryMs = 10_000;
/** However many messages come, the page is drawn at most this often. */
const batchMs = 200;

/** Keeps a LiveState fed from the websocket, and tells subscribers when to draw. */
export class Connection {
  readonly state = new LiveState();
  private readonly listeners = new Set<() => void>();
  private socket?: WebSocket;
  private retryMs = firstRetryMs;
  /** The silence watchdog while there is a socket, and the retry while there is none. */
  private timer?: ReturnType<typeof setTimeout>;
  private batch?: ReturnType<typeof setTimeout>;
  private ticker?: ReturnType<typeof setInterval>;

  /** `onLost` runs each time a socket is lost or cannot be opened. */
  constructor(
    private readonly url: string,
    private readonly onLost: () => void,
  ) {}

  start(): void {
    this.ticker = setInterval(() => this.notify(), 1000); // ages move on without messages
    this.open();
  }

  stop(): void {
    this.close();
    clearInterval(this.ticker);
  }

  subscribe(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Drops any socket and tries again at once. */
  open(): void {
    this.close();
    this.socket = new WebSocket(this.url);
    this.socket.onclose = () => this.lose();
    this.socket.onmessage = (event: MessageEvent<string>) => {
      const message = expand(JSON.parse(event.data) as CompactMessage);
      this.state.apply(message);
      this.retryMs = firstRetryMs;
      this.watch();
      if (message.type === "snapshot") this.draw();
      else this.notify();
    };
    this.watch();
  }

  private watch(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.lose(), silenceMs);
  }

  private close(): void {
    clearTimeout(this.timer);
    if (!this.socket) return;
    // A half-open socket may take minutes to close, so nothing waits for it.
    this.socket.onclose = this.socket.onmessage = null;
    this.socket.close();
    this.socket = undefined;
  }

  private lose(): void {
    this.close();
    this.state.status = "lost";
    // The jitter keeps a control room's browsers from returning all at once.
    this.timer = setTimeout(() => this.open(), this.retryMs * (0.5 + Math.random() / 2));
    this.retryMs = Math.min(2 * this.retryMs, lastRetryMs);
    this.notify();
    this.onLost();
  }

  private notify(): void {
    if (this.batch !== undefined) return;
    this.batch = setTimeout(() => {
      this.batch = undefined;
      this.draw();
    }, batchMs);
  }

  private draw(): void {
    for (const listener of this.listeners) listener();
  }
}
