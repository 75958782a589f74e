// Unsent work. It outlasts a change of page and a lapsed session, and belongs to the user who made it.
import { useEffect, useState } from "preact/hooks";

const storageKey = "drafts";

interface Stored {
  user: string;
  drafts: Record<string, unknown>;
}

function load(): Stored {
  try {
    return (JSON.parse(sessionStorage.getItem(storageKey) ?? "null") as Stored | null) ?? { user: "", drafts: {} };
  } catch {
    return { user: "", drafts: {} };
  }
}

let stored = load();
/** Drafts that may hold a password. They never reach the browser's storage, so a reload loses them. */
let secret: Record<string, unknown> = {};

function save(): void {
  try {
    sessionStorage.setItem(storageKey, JSON.stringify(stored));
  } catch {
    // Without storage they last until the page is reloaded.
  }
}

/** Drops the drafts of anybody but `user`, and asks before a reload that would lose one. */
export function useDraftsOf(user: string | undefined): void {
  // Not in an effect: that would run after the pages have read the last user's drafts.
  if (user !== undefined && user !== stored.user) {
    stored = { user, drafts: {} };
    secret = {};
    save();
  }
  useEffect(() => {
    if (user === undefined) return;
    const ask = (event: Event) => {
      if (Object.values(secret).some((draft) => draft !== undefined)) event.preventDefault();
    };
    window.addEventListener("beforeunload", ask);
    return () => window.removeEventListener("beforeunload", ask);
  }, [user]);
}

/** State that is kept under `key` until it is set to undefined, or the browser's tab is closed. */
export function useDraft<T>(key: string, { mayHoldSecret = false } = {}) {
  const [, redraw] = useState({});
  const drafts = mayHoldSecret ? secret : stored.drafts;
  const keep = (next: T | undefined) => {
    drafts[key] = next;
    if (!mayHoldSecret) save();
    redraw({});
  };
  return [drafts[key] as T | undefined, keep] as const;
}
