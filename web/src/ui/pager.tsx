import { setQuery, useQuery } from "./router";

/** Sets a key of the URL's query, and goes back to the first page. */
export const choose = (key: string) => (value: string) => setQuery({ [key]: value, below: "" }, key === "q");

/** Pages through a list that is newest first. The browser's Back button goes the other way. */
export function Pager({ next }: { next: number | null }) {
  const below = useQuery().get("below");
  if (!below && !next) return null;
  return (
    <nav class="pager" aria-label="Pages of the list">
      <button type="button" disabled={!below} onClick={() => setQuery({ below: "" })}>
        Newest
      </button>
      <button type="button" disabled={!next} onClick={() => setQuery({ below: String(next) })}>
        Older
      </button>
    </nav>
  );
}
