import { ApiError, apiRoot, signedOutEvent } from "../../api/client";

/** Posts without a time limit, which a roll-out to many sites could pass. Aborting a preview or a replay stops it. */
export async function ask<T>(route: string, body: object, signal?: AbortSignal): Promise<T> {
  const init = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body), signal };
  const response = await fetch(apiRoot + route, init).catch(() => undefined);
  if (!response) throw new ApiError("The cloud cannot be reached.", 0);
  if (response.status === 401) window.dispatchEvent(new Event(signedOutEvent));
  const answer = (await response.json().catch(() => undefined)) as (T & { error?: string }) | undefined;
  if (response.ok && answer) return answer;
  throw new ApiError(
    answer?.error ?? `The cloud gave an unexpected answer (HTTP ${response.status}).`,
    response.status,
  );
}
