// Shapes on a 12 by 12 grid, drawn so that they look the same with any font.
const filled = {
  triangle: "M6 .8 11.8 11H.2z",
  diamond: "M6 .4 11.6 6 6 11.6.4 6z",
  square: "M1.8 1.8h8.4v8.4H1.8z",
  dot: "M6 2a4 4 0 1 0 0 8 4 4 0 0 0 0-8z",
  moon: "M5.2 1.5a4.6 4.6 0 1 0 5.3 5.8 4 4 0 0 1-5.3-5.8z",
  pause: "M2.5 2h2.6v8H2.5zM6.9 2h2.6v8H6.9z",
};
const outlined = {
  ring: "M6 2.4a3.6 3.6 0 1 0 0 7.2 3.6 3.6 0 0 0 0-7.2z",
  barred: "M6 1.4a4.6 4.6 0 1 0 0 9.2 4.6 4.6 0 0 0 0-9.2zM2.8 9.2l6.4-6.4",
  cross: "m2.5 2.5 7 7m0-7-7 7",
  check: "m2 6.5 2.8 2.8L10 3.2",
  question: "M3.8 4a2.2 2.2 0 1 1 3.2 2c-.7.4-1 .7-1 1.5M6 10v.1",
  clock: "M6 1.4a4.6 4.6 0 1 0 0 9.2 4.6 4.6 0 0 0 0-9.2zM6 3.6V6l1.6 1",
  left: "M7.5 2 3.5 6l4 4",
  right: "m4.5 2 4 4-4 4",
  contrast: "M6 1a5 5 0 1 0 0 10A5 5 0 0 0 6 1zv10M7.3 1.5v9M8.6 2v8M9.8 3.2v5.6",
};

export type Shape = keyof typeof filled | keyof typeof outlined;

const paths: Record<Shape, string> = { ...filled, ...outlined };

export function Icon({ shape }: { shape: Shape }) {
  return (
    <svg class={shape in filled ? "icon" : "icon outlined"} viewBox="0 0 12 12" aria-hidden="true">
      <path d={paths[shape]} />
    </svg>
  );
}
