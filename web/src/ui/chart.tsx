import { useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import type { Span } from "../model/range";
import { chartOptions, type Mark, type Scale } from "./chart-options";
import { themeEvent } from "./theme";

interface ChartProps {
  /** What a screen reader says in place of the picture. */
  label: string;
  /** Times in ms, then a column for each mark. A new array redraws the chart. */
  data: uPlot.AlignedData;
  marks: Mark[];
  scale: Scale;
  /** Follows each number on the value axis. */
  unit?: string;
  span: Span;
  zone: string;
  height: number;
  /** The lines of the tooltip at time t, whose nearest row is `row`. */
  describe: (t: number, row: number) => string[];
  onZoom?: (span: Span) => void;
  /** Draws what marks cannot. */
  paint?: (plot: uPlot) => void;
}

interface Pointer {
  t: number;
  row: number;
  /** From the chart's left edge, as a fraction of its width. */
  x: number;
}

/** A time chart that fills its width and follows the theme. */
export function Chart(props: ChartProps) {
  const { label, data, span, zone, scale, unit, height } = props;
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(null);
  const latest = useRef(props);
  latest.current = props;
  const [pointer, setPointer] = useState<Pointer>();
  const marksKey = JSON.stringify(props.marks);

  useLayoutEffect(() => {
    const element = box.current;
    if (!element) return;
    const chart = createPlot(element, () => latest.current, setPointer);
    plot.current = chart;
    const resize = new ResizeObserver(() => {
      if (element.clientWidth !== chart.width) chart.setSize({ width: element.clientWidth, height });
    });
    const repaint = () => chart.redraw();
    const stopFollowing = followFinger(chart);
    resize.observe(element);
    window.addEventListener(themeEvent, repaint);
    return () => {
      stopFollowing();
      resize.disconnect();
      window.removeEventListener(themeEvent, repaint);
      chart.destroy();
    };
  }, [marksKey, scale, unit, zone, height]);

  useLayoutEffect(() => plot.current?.setData(data), [data, span.from, span.to]);

  const lines = pointer ? props.describe(pointer.t, pointer.row) : [];
  return (
    <div class="chart" role="img" aria-label={label}>
      <div ref={box} />
      {pointer && lines.length > 0 && (
        <div class="tooltip" style={{ left: `${100 * pointer.x}%`, transform: `translateX(${-100 * pointer.x}%)` }}>
          {lines.map((line, i) => (
            <div key={i}>{line}</div>
          ))}
        </div>
      )}
    </div>
  );
}

/** A finger reads the chart as a mouse does, and the reading stays until the next touch elsewhere. */
function followFinger(plot: uPlot): () => void {
  const follow = (event: PointerEvent) => {
    if (event.pointerType === "mouse") return;
    const { left, width } = plot.over.getBoundingClientRect();
    if (event.target instanceof Node && plot.root.contains(event.target)) {
      plot.setCursor({ left: Math.min(Math.max(event.clientX - left, 0), width), top: 1 });
    } else if (event.type === "pointerdown") {
      plot.setCursor({ left: -10, top: -10 });
    }
  };
  const listening = new AbortController();
  document.addEventListener("pointerdown", follow, { signal: listening.signal });
  plot.root.addEventListener("pointermove", follow, { signal: listening.signal });
  return () => listening.abort();
}

function createPlot(element: HTMLElement, props: () => ChartProps, onPoint: (pointer?: Pointer) => void): uPlot {
  const { marks, scale, unit, zone, height, data, onZoom } = props();
  const base = chartOptions(marks, scale, zone, unit);
  const setCursor = (plot: uPlot) => {
    const left = plot.cursor.left ?? -1;
    const x = (plot.over.offsetLeft + left) / plot.width;
    onPoint(left < 0 ? undefined : { t: plot.posToVal(left, "x"), row: plot.cursor.idx ?? 0, x });
  };
  const setSelect = (plot: uPlot) => {
    const { left, width } = plot.select;
    if (width > 4) props().onZoom?.({ from: plot.posToVal(left, "x"), to: plot.posToVal(left + width, "x") });
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  };
  const options: uPlot.Options = {
    ...base,
    width: element.clientWidth,
    height,
    scales: { ...base.scales, x: { range: () => [props().span.from, props().span.to] } },
    cursor: { y: false, points: { show: false }, drag: { x: !!onZoom, setScale: false } },
    hooks: { setCursor: [setCursor], setSelect: [setSelect], draw: [(plot) => props().paint?.(plot)] },
  };
  return new uPlot(options, data, element);
}
