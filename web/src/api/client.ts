import { base } from "./base";
import type { components } from "./schema";

type Refusal = components["schemas"]["Error"];

export const apiRoot = `${base}/api/v1`;

/** Dispatched on window when the server answers 401. */
export const signedOutEvent = "forewarn:signed-out";

const timeoutMs = 60_000;

/** A read is tried so often while the cloud says that it is busy, unless it asks for a longer pause. */
const triesWhileBusy = 3;
const longestPauseSeconds = 10;

export class ApiError extends Error {
  /** `status` is 0 if no answer came. */
  constructor(
    message: string,
    readonly status: number,
    readonly answer?: Refusal,
  ) {
    super(message);
  }
}

type Query = Record<string, string | number | undefined>;

/** Builds a path, escaping each interpolated name as one segment. */
export function path(parts: TemplateStringsArray, ...names: (string | number)[]): string {
  return String.raw(parts, ...names.map(encodeURIComponent));
}

/** Fetches JSON. Empty query values are left out. */
export function get<T>(route: string, query: Query = {}, signal?: AbortSignal): Promise<T> {
  const search = new URLSearchParams();
  for (const [key, value] of Object.entries(query)) {
    if (value !== undefined && value !== "") search.set(key, String(value));
  }
  return request(`${route}?${search.toString()}`, { method: "GET" }, signal);
}

export function send<T = undefined>(
  method: "POST" | "PUT" | "PATCH" | "DELETE",
  route: string,
  body?: object,
): Promise<T> {
  return request(route, { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
}

/** Posts a file as it is, with the patience that megabytes need. */
export function upload<T>(route: string, body: Blob): Promise<T> {
  const headers = { "Content-Type": "application/octet-stream" };
  return request(route, { method: "POST", headers, body }, undefined, 10 * timeoutMs);
}

async function request<T>(route: string, init: RequestInit, signal?: AbortSignal, withinMs = timeoutMs): Promise<T> {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), withinMs);
  signal?.addEventListener("abort", () => abort.abort());
  let response: Response, text: string;
  try {
    response = await fetchWhenFree(apiRoot + route, { ...init, signal: abort.signal });
    text = await response.text();
  } catch {
    throw new ApiError(abort.signal.aborted ? "The cloud took too long to answer." : "The cloud cannot be reached.", 0);
  } finally {
    clearTimeout(timer);
  }
  if (response.status === 401) window.dispatchEvent(new Event(signedOutEvent));
  const body = parse(text);
  if (response.ok && (body !== undefined || init.method !== "GET")) return body as T;
  const refusal = body as Refusal | undefined;
  throw new ApiError(
    refusal?.error ?? `The cloud gave an unexpected answer (HTTP ${response.status}).`,
    response.status,
    refusal,
  );
}

/** Repeats a read after the wait that a busy cloud names. A change is never repeated unasked. */
async function fetchWhenFree(url: string, init: RequestInit): Promise<Response> {
  for (let tries = 1; ; tries++) {
    const response = await fetch(url, init);
    const seconds = Number(response.headers.get("Retry-After"));
    const busy = response.status === 503 && seconds > 0 && seconds <= longestPauseSeconds;
    if (!busy || init.method !== "GET" || tries === triesWhileBusy) return response;
    await new Promise((resume) => setTimeout(resume, seconds * 1000));
  }
}

/** Undefined for an empty body, or a proxy's error page. */
function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function reasonOf(error: unknown): string {
  const text = error instanceof Error ? error.message : String(error);
  return text.charAt(0).toUpperCase() + text.slice(1);
}
