// Nothing moves under the pointer: lists stand still while it is at work on a row, and the second half of a double
// click never lands on what has taken the first one's place.

const doubleClickMs = 500;
const stillMs = 600;
/** However busy the pointer is, nothing is kept back for longer. */
const longestMs = 3000;
const sameSpot = 6; // px
const rows = "li, tr, fieldset, .card";

let stillUntil = 0;
let byTouch = false;
let last: Click | undefined;

interface Click {
  t: number;
  x: number;
  y: number;
  control: Element;
  label: string;
  inList: boolean;
  /** It has asked the cloud for something. */
  acted?: boolean;
}

/** Tells that the click in hand has begun a request, which a second click must not repeat. */
export function noteAction(): void {
  if (last && performance.now() - last.t < doubleClickMs) last.acted = true;
}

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

/** Whether a click is the second half of `first`, and would repeat its request or work something else. */
function strays(event: MouseEvent, first: Click): boolean {
  if (Math.hypot(event.clientX - first.x, event.clientY - first.y) > sameSpot) return false;
  const control = controlOf(event);
  const quick = event.timeStamp - first.t < doubleClickMs;
  const same = control === first.control && control.textContent === first.label;
  // The browser counts clicks by the user's own setting, but not on every touch screen.
  if (event.detail > 1 || (quick && byTouch)) {
    if (!same || first.acted) return true;
  }
  return quick && control !== null && ((same && first.acted === true) || (first.inList && inList(control)));
}

function onClick(event: MouseEvent): void {
  if (event.detail === 0) return; // by the keyboard
  if (last && strays(event, last)) {
    event.preventDefault();
    event.stopPropagation();
    return;
  }
  const control = controlOf(event);
  if (!control) {
    last = undefined;
    return;
  }
  const place = { t: event.timeStamp, x: event.clientX, y: event.clientY };
  last = { ...place, control, label: control.textContent, inList: control.tagName === "BUTTON" && inList(control) };
}

export function watchPointer(): void {
  const aim = (event: PointerEvent) => {
    byTouch = event.pointerType === "touch";
    const place = controlOf(event)?.closest(`${rows}, dialog`);
    if (place && place.tagName !== "DIALOG") holdStill();
  };
  window.addEventListener("pointermove", aim, { passive: true });
  window.addEventListener("pointerdown", aim, { passive: true });
  window.addEventListener("click", onClick, { capture: true });
  window.addEventListener("input", () => (last = undefined));
}
