// Bars and lines over time. The pointer or the arrow keys read single values.

import { h, put, svg } from "./dom.js";
import { MISSING, number } from "./format.js";
import { table } from "./parts.js";

const MARGIN = { left: 46, right: 6, top: 20, bottom: 24 };

function scaleSteps(low, high) {
  const rough = (high - low || 1) / 4;
  const magnitude = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((factor) => factor * magnitude >= rough) * magnitude;
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return { values: Array.from({ length: count }, (_, n) => (first + n) * step), places: Math.max(0, -Math.floor(Math.log10(step))) };
}

// Bars stack away from zero. Returns, for each series, each item's two ends or null.
function extents({ items, series }) {
  const tops = items.map(() => [0, 0]);
  return series.map(({ value, down, line }) =>
    items.map((item, n) => {
      if (value(item) == null) return null;
      const size = down ? -value(item) : value(item);
      return line ? [0, size] : [tops[n][+(size < 0)], (tops[n][+(size < 0)] += size)];
    }),
  );
}

function marks({ items, series, faint }, ends, x, y) {
  const middle = (item) => x((item.start + item.end) / 2);
  return series.map(({ line, colour: chosen }, index) => {
    const colour = `series-${chosen ?? index}`;
    if (line) {
      const steps = ends[index].map((end, n) => end && `${ends[index][n - 1] ? "L" : "M"}${middle(items[n])},${y(end[1])}h0`);
      return svg("path", { class: `trace ${colour}`, d: steps.filter(Boolean).join("") });
    }
    return ends[index].map((end, n) => {
      if (!end) return null;
      const room = x(items[n].end) - x(items[n].start);
      const gap = room > 3 ? room * 0.08 : 0;
      const [top, bottom] = [y(Math.max(...end)), y(Math.min(...end))];
      const shape = { x: x(items[n].start) + gap, width: room - 2 * gap, y: top, height: bottom - top };
      return svg("rect", { class: `bar ${colour} ${faint?.(items[n]) ? "faint" : ""}`, ...shape });
    });
  });
}

// The parts of a plot `width` wide, and its mapping from time to x.
function layout(data, width, height) {
  const { items, unit, tick } = data;
  const ends = extents(data);
  const all = ends.flat(2).filter((value) => value != null);
  const { values, places } = scaleSteps(Math.min(0, ...all), Math.max(0, ...all));
  const [start, end] = [items[0].start, items.at(-1).end];
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const x = (time) => MARGIN.left + ((time - start) / (end - start || 1)) * (right - MARGIN.left);
  const y = (value) => bottom - ((value - values[0]) / (values.at(-1) - values[0])) * (bottom - MARGIN.top);
  const gaps = items
    .filter((_, n) => ends.every((series) => !series[n]))
    .map((item) => svg("rect", { class: "gap", x: x(item.start), width: x(item.end) - x(item.start), y: MARGIN.top, height: bottom - MARGIN.top }));
  const rules = values.map((value) => [
    svg("line", { class: value ? "rule" : "zero", x1: MARGIN.left, x2: right, y1: y(value), y2: y(value) }),
    svg("text", { x: MARGIN.left - 6, y: y(value) + 4, "text-anchor": "end" }, number(value, places)),
  ]);
  let free = 0;
  const ticks = items.map((item, n) => {
    const [at, text] = [x(item.start), tick(item.start)];
    if (at < free || at > right - 50 || text === tick(n ? items[n - 1].start : item.start - 1)) return null;
    free = at + 84;
    return svg("text", { x: at, y: height - 6 }, text);
  });
  return { x, parts: [gaps, rules, ticks, svg("text", { x: 0, y: 10 }, unit), marks(data, ends, x, y)] };
}

// Call the result's `show` with {items, series, unit, places, tick, when, note?, faint?}.
// An item has `start` and `end`. A series is {name, value(item), down?, line?, colour?}; null is missing.
export function chart(label, height = 240) {
  const plot = svg("svg", { height, tabindex: 0, role: "img", "aria-label": `${label}. The arrow keys read the values.` });
  const cursor = svg("line", { class: "cursor", y1: MARGIN.top, y2: height - MARGIN.bottom });
  const readout = h("p", { class: "soft readout", "aria-live": "polite" });
  const element = h("div", { class: "chart" }, plot, readout);
  let data = { items: [] };
  let x = null;
  let chosen = null;

  function choose(index) {
    const item = index == null ? null : data.items[(index = Math.max(0, Math.min(index, data.items.length - 1)))];
    chosen = item ? index : null;
    cursor.remove();
    if (item && x) {
      for (const end of ["x1", "x2"]) cursor.setAttribute(end, x((item.start + item.end) / 2));
      plot.append(cursor);
    }
    const legend = data.series?.map((series, n) => [
      h("span", { class: "key" }, h("span", { class: `swatch series-${series.colour ?? n}` }), `${series.name} ${item ? reading(data, series, item) : ""}`),
      " ",
    ]);
    put(readout, legend, item && `${data.when(item.start)} ${data.note?.(item) ?? ""}`);
  }

  function draw() {
    const width = plot.clientWidth;
    if (!width) return;
    const drawn = data.items.length ? layout(data, width, height) : null;
    x = drawn?.x;
    put(plot, drawn?.parts ?? svg("text", { x: "50%", y: "50%", "text-anchor": "middle" }, "No data in this period"));
    choose(chosen);
  }

  plot.addEventListener("pointermove", (event) => {
    const at = event.clientX - plot.getBoundingClientRect().left;
    if (x) choose(data.items.findLastIndex((item) => x(item.start) <= at));
  });
  plot.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && choose(null));
  plot.addEventListener("blur", () => choose(null));
  plot.addEventListener("keydown", (event) => {
    const to = { ArrowLeft: (chosen ?? Infinity) - 1, ArrowRight: (chosen ?? -1) + 1, Home: 0, End: Infinity }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    choose(to);
  });
  new ResizeObserver(draw).observe(element);
  return Object.assign(element, {
    show(shown) {
      data = shown;
      draw();
      return element;
    },
  });
}

function reading({ unit, places }, series, item) {
  return series.value(item) == null ? MISSING : `${number(series.value(item), places)} ${unit}`;
}

// The same data for those who would rather read.
export function asTable(data) {
  const columns = { From: (item) => data.when(item.start) };
  for (const series of data.series) columns[`>${series.name}`] = (item) => reading(data, series, item);
  if (data.note) columns.Note = data.note;
  return table(columns, data.items);
}
