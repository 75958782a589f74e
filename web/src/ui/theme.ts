const storageKey = "forewarn.theme";

/** Dispatched on window after the theme changes. */
export const themeEvent = "forewarn:theme";

function show(dark: boolean): void {
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  window.dispatchEvent(new Event(themeEvent));
}

/** Null where the browser forbids storage. */
function storage(): Storage | null {
  try {
    return localStorage;
  } catch {
    return null;
  }
}

/** Follows the system's theme until the user chooses one. */
export function startTheme(): void {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const update = () => {
    const chosen = storage()?.getItem(storageKey);
    show(chosen ? chosen === "dark" : system.matches);
  };
  system.addEventListener("change", update);
  update();
}

export function toggleTheme(): void {
  const dark = document.documentElement.dataset.theme !== "dark";
  show(dark);
  storage()?.setItem(storageKey, dark ? "dark" : "light");
}

/** A colour of the present theme, for a canvas. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}
