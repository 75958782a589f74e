// Nothing moves under the pointer: lists stand still while it is at work on a row, and the second half of a double
// click never lands on what has taken the first one's place.

const doubleClickMs = 500;
const stillMs = 600;
/** However busy the pointer is, nothing is kept back for longer. */
const longestMs = 3000;
const sameSpot = 6; // px
const rows = "li, tr, fieldset, .card";

let stillUntil = 0;
let last: { t: number; x: number; y: number; control: Element; label: string; inList: boolean } | undefined;

/** Whether a list that has stood still since a time should go on doing so. */
export const holdingStill = (since: number) => performance.now() < Math.min(stillUntil, since + longestMs);

/** Keeps lists as they are for as long as a second click may come. */
export function holdStill(): void {
  stillUntil = performance.now() + stillMs;
}

/** Resolves once lists may move. */
export async function mayMove(): Promise<void> {
  const since = performance.now();
  while (holdingStill(since)) {
    await new Promise((resume) => setTimeout(resume, stillUntil - performance.now()));
  }
}

const controlOf = ({ target }: Event) => (target instanceof Element ? target.closest("button, a[href]") : null);

function inList(control: Element): boolean {
  const row = control.closest(`${rows}, dialog`);
  return (row !== null && row.tagName !== "DIALOG") || /^(Remove|Move)\b/.test(control.textContent);
}

function onClick(event: MouseEvent): void {
  const control = controlOf(event);
  if (!control || event.detail === 0) return; // 0: by the keyboard
  const now = { t: event.timeStamp, x: event.clientX, y: event.clientY, control };
  const label = control.textContent;
  if (last && Math.hypot(now.x - last.x, now.y - last.y) <= sameSpot) {
    // The browser counts clicks by the user's own setting, but not on every touch screen.
    const another = event.detail > 1 && (control !== last.control || label !== last.label);
    if (another || (now.t - last.t < doubleClickMs && last.inList && inList(control))) {
      event.preventDefault();
      event.stopPropagation();
      return;
    }
  }
  last = { ...now, label, inList: control.tagName === "BUTTON" && inList(control) };
}

export function watchPointer(): void {
  const aim = (event: PointerEvent) => {
    const place = controlOf(event)?.closest(`${rows}, dialog`);
    if (place && place.tagName !== "DIALOG") holdStill();
  };
  window.addEventListener("pointermove", aim, { passive: true });
  window.addEventListener("pointerdown", aim, { passive: true });
  window.addEventListener("click", onClick, { capture: true });
  window.addEventListener("input", () => (last = undefined));
}
